#include "enclave/kernel/probe.h"

#include <stdio.h>

#include "compress/codec.h"
#include "enclave/kernel/unwrap.h"

/* Linux's Documentation/arch/x86/boot.rst */
enum {
	X86_SETUP_SECTS = 0x1f1,
	X86_SETUP = 0x200,
	X86_PROTOCOL = 0x206,
	X86_RELEASE = 0x20e,
	X86_INITRD_MAX = 0x22c,
	X86_XLOADFLAGS = 0x236,
	X86_PAYLOAD_OFFSET = 0x248,
	X86_PAYLOAD_LENGTH = 0x24c,
	X86_HEADER_END = 0x250,
	X86_ABOVE_4G = 2,
};

enum {
	OVERLAP = 128, /* more than any string that is sought */
	PACKED_CONFIG_MAX = 256 << 10,
	CONFIG_MAX = 4 << 20,
};

/* The first shows that this is Linux with its messages compiled in, so that absence is proof. */
static const struct {
	const char *option, *text;
} marks[] = {
	{ "PRINTK", "Kernel command line: " },
	{ "VIRTIO_MMIO", "virtio-mmio" },
	{ "VIRTIO_MMIO_CMDLINE_DEVICES", BS_KERNEL_CMDLINE_DEVICES_MARK },
	{ "VIRTIO_VSOCKETS", "vmw_vsock_virtio_transport" },
	{ "NSM", "nsm.vq.0" },
	{ "X86_MPPARSE", "found SMP MP-table" },
	{ "BLK_DEV_LOOP", "loop-control" },
	{ "SQUASHFS", "squashfs_inode_cache" },
	{ "OVERLAY_FS", "overlayfs: " },
};

static const uint8_t *find(struct bs_span in, const char *text)
{
	return in.len == 0 ? NULL : memmem(in.data, in.len, text, strlen(text));
}

/* A release starts with a digit and ends at a space. */
static void read_release(struct bs_kernel_probe *p, struct bs_span in, size_t at)
{
	const uint8_t *end;

	if (at >= in.len || in.data[at] < '0' || in.data[at] > '9')
		return;
	in = (struct bs_span){ in.data + at, in.len - at };
	for (end = in.data; end<in.data + in.len && * end> ' ';)
		end++;
	if (end < in.data + in.len && end - in.data < BS_KERNEL_RELEASE)
		memcpy(p->release, in.data, (size_t)(end - in.data));
}

static void search_release(struct bs_kernel_probe *p, struct bs_span in)
{
	static const char banner[] = "Linux version ";
	const uint8_t *at;

	while (p->release[0] == '\0' && (at = find(in, banner)) != NULL) {
		at += strlen(banner);
		in = (struct bs_span){ at, in.len - (size_t)(at - in.data) };
		read_release(p, in, 0);
	}
}

/* CONFIG_IKCONFIG puts the configuration, in gzip, behind this word. */
static void search_config(struct bs_kernel_probe *p, struct bs_span window, struct bs_span block)
{
	const uint8_t *at;

	if (p->packed_config.len == 0 && (at = find(window, "IKCFG_ST\x1f\x8b\x08")) != NULL) {
		at += strlen("IKCFG_ST");
		bs_put(&p->packed_config, at, window.len - (size_t)(at - window.data));
	} else if (p->packed_config.len > 0 && p->packed_config.len < PACKED_CONFIG_MAX) {
		bs_put(&p->packed_config, block.data, block.len);
	}
}

static void search(struct bs_kernel_probe *p, struct bs_span block)
{
	struct bs_span window;

	bs_put(&p->window, block.data, block.len);
	window = bs_span_of_buf(&p->window);
	if (p->state == BS_PROBE_PLAIN)
		search_release(p, window);
	if (!p->release_only)
		search_config(p, window, block);
	for (size_t i = 0; i < BS_COUNT(marks) && !p->release_only; i++) {
		if ((p->marks & 1U << i) == 0 && find(window, marks[i].text) != NULL)
			p->marks |= 1U << i;
	}
	if (window.len > OVERLAP) {
		memmove(p->window.data, window.data + window.len - OVERLAP, OVERLAP);
		p->window.len = OVERLAP;
	}
}

static void read_bzimage(struct bs_kernel_probe *p, struct bs_span head)
{
	uint64_t protocol, sectors, text;

	if (head.len < X86_HEADER_END || head.data[X86_PROTOCOL + 1] != 2)
		return;
	protocol = head.data[X86_PROTOCOL];
	text = bs_load_le(head.data + X86_RELEASE, 2);
	if (text != 0)
		read_release(p, head, X86_SETUP + (size_t)text);
	if (protocol >= 3 && bs_load_le(head.data + X86_INITRD_MAX, 4) != 0)
		p->ramdisk_limit = bs_load_le(head.data + X86_INITRD_MAX, 4) + 1;
	p->loads_high = protocol >= 12 && (head.data[X86_XLOADFLAGS] & X86_ABOVE_4G) != 0;
	if (protocol < 8 || p->release_only)
		return;
	sectors = head.data[X86_SETUP_SECTS] != 0 ? head.data[X86_SETUP_SECTS] : 4;
	p->payload_start = (sectors + 1) * 512 + bs_load_le(head.data + X86_PAYLOAD_OFFSET, 4);
	p->payload_end = p->payload_start + bs_load_le(head.data + X86_PAYLOAD_LENGTH, 4);
	if (p->payload_end - p->payload_start <= BS_KERNEL_SIZE_MAX)
		p->state = BS_PROBE_PACKED;
}

static void begin(struct bs_kernel_probe *p, struct bs_span head)
{
	enum bs_arch arch;

	p->payload.err = p->window.err = p->packed_config.err = &p->err;
	p->state = BS_PROBE_IDLE;
	if (!bs_eif_kernel_arch(head, &arch))
		return;
	if (arch == BS_ARCH_X86_64)
		read_bzimage(p, head);
	else
		p->state = BS_PROBE_PLAIN;
}

static void keep_payload(struct bs_kernel_probe *p, struct bs_span block)
{
	const uint64_t from = p->payload_start > p->offset ? p->payload_start - p->offset : 0;
	const uint64_t to = p->payload_end > p->offset ? p->payload_end - p->offset : 0;

	if (from < block.len && from < to)
		bs_put(&p->payload, block.data + from,
		       (size_t)((to < block.len ? to : block.len) - from));
	if (p->payload.len >= 2 && bs_codec_guess(bs_span_of_buf(&p->payload)) == BS_CODEC_NONE)
		p->state = BS_PROBE_IDLE;
}

void bs_kernel_probe_feed(struct bs_kernel_probe *p, struct bs_span block)
{
	if (p->state == BS_PROBE_NEW)
		begin(p, block);
	if (p->state == BS_PROBE_PACKED)
		keep_payload(p, block);
	else if (p->state == BS_PROBE_PLAIN && !(p->release_only && p->release[0] != '\0'))
		search(p, block);
	p->offset += block.len;
}

static void read_config(struct bs_kernel_probe *p)
{
	struct bs_error ignored = { 0 };

	if (p->packed_config.len == 0 ||
	    bs_kernel_unwrap(&p->packed_config, CONFIG_MAX, &ignored) < 0)
		return;
	if (bs_eif_kconfig_parse(&p->config, p->name, bs_span_of_buf(&p->packed_config), &ignored) <
	    0)
		bs_eif_kconfig_free(&p->config);
}

/* The configuration answers every question, so the rest need not be unpacked. */
static int search_unpacked(void *probe, const void *data, size_t len, struct bs_error *e)
{
	struct bs_kernel_probe *p = probe;

	search(p, (struct bs_span){ data, len });
	return p->packed_config.len < PACKED_CONFIG_MAX ? 0 : BS_FAIL(e, "enough was unpacked");
}

static void *unpack(void *probe)
{
	struct bs_kernel_probe *p = probe;
	const struct bs_drain drain = { .write = search_unpacked, .context = p };
	struct bs_span packed = bs_span_of_buf(&p->payload);
	struct bs_error stop = { 0 };

	/* The build appends the unpacked size, which lz4 would take for another block. */
	if (bs_codec_guess(packed) == BS_CODEC_LZ4 && packed.len > 4)
		packed.len -= 4;
	p->searched = bs_kernel_unwrap_to(packed, BS_KERNEL_SIZE_MAX, &drain, &stop) == 0 &&
	              !bs_failed(&p->err);
	bs_buf_free(&p->payload);
	read_config(p);
	return NULL;
}

void bs_kernel_probe_end(struct bs_kernel_probe *p)
{
	if (p->state == BS_PROBE_PLAIN) {
		p->searched = !p->release_only && !bs_failed(&p->err);
		read_config(p);
		p->state = BS_PROBE_IDLE;
	} else if (p->state == BS_PROBE_PACKED && p->payload.len > 0) {
		p->state = BS_PROBE_IDLE;
		p->running = bs_thread_count() > 1 && bs_thread_start(&p->thread, unpack, p);
		if (!p->running)
			unpack(p);
	}
}

void bs_kernel_probe_wait(struct bs_kernel_probe *p)
{
	if (p->running)
		pthread_join(p->thread, NULL);
	p->running = false;
}

bool bs_kernel_probe_lacks(const struct bs_kernel_probe *p, const char *option)
{
	for (size_t i = 1; i < BS_COUNT(marks) && p->searched && (p->marks & 1) != 0; i++) {
		if (strcmp(marks[i].option, option) == 0)
			return (p->marks & 1U << i) == 0;
	}
	return false;
}

void bs_kernel_probe_free(struct bs_kernel_probe *p)
{
	bs_kernel_probe_wait(p);
	bs_eif_kconfig_free(&p->config);
	bs_buf_free(&p->payload);
	bs_buf_free(&p->window);
	bs_buf_free(&p->packed_config);
}
