/* Code and constants in one segment, zeroed variables in another, and nothing about the tools. */
ENTRY(init_start)

PHDRS
{
	code PT_LOAD FILEHDR PHDRS FLAGS(5);
	variables PT_LOAD FLAGS(6);
	stack PT_GNU_STACK FLAGS(6);
}

SECTIONS
{
	. = 0x400000 + SIZEOF_HEADERS;
	.text : { *(.text .text.*) *(.rodata .rodata.*) } :code
	. = ALIGN(0x10000) + (. & 0xffff);
	.data : { *(.data .data.*) } :variables
	.bss : { *(.bss .bss.*) } :variables
	/DISCARD/ : { *(.comment) *(.note .note.*) *(.eh_frame .sframe) *(.ARM.attributes) }
}
