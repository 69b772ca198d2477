# shellcheck shell=bash
# The benchmark image in QEMU, with bootseal's kernel. A boot that fails ends the run.
kernel=${BOOTSEAL_BUILD:-$SRCDIR/build}/enclave-kernel/x86_64/bzImage
if [ ! -f "$kernel" ] || [ "$(uname -m)" != x86_64 ] || ! command -v qemu-system-x86_64 >/dev/null ||
	! busybox=$(command -v busybox); then
	echo "bench: the boots are left out; on x86_64, ./bootstrap check gets all that they need" >&2
	return
fi
bench_image
declare -A needs
for root in cpio squashfs; do
	NITRO_CLI_BLOBS='' eif-build --kernel "$kernel" --add "$busybox:/bin/true" --cmd /bin/true \
		--root-format $root -o $root.eif image.tar >/dev/null 2>&1
	needs[$root]=$(eif-info --json --all $root.eif | jq .MemoryMiB)
done
boot='eif-boot --append quiet --memory'
RUNS=3 row 'eif-boot, SquashFS root' 0.4 - "$boot ${needs[squashfs]} squashfs.eif" \
	'the default root' "$boot ${needs[cpio]} cpio.eif"
awk -v ours="${needs[squashfs]}" -v theirs="${needs[cpio]}" 'BEGIN {
	printf "| the memory of those boots, from eif-info | %d MiB | the default root | %d MiB | %.2fx | | 900 MiB%s |\n",
		ours, theirs, ours / theirs, (ours > 900 ? ": **missed**" : "")
}'
rm cpio.eif squashfs.eif
