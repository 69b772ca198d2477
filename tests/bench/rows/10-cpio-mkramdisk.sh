# shellcheck shell=bash
bench_layers
row cpio-mkramdisk 1.6 64 'cpio-mkramdisk -o out image.tar 2>/dev/null' \
	'igzip -dc of the layers into a file' 'igzip -dc layers/*.gz >out'
