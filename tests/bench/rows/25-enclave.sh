# shellcheck shell=bash
bench_image
bench_kernel
export NITRO_CLI_BLOBS=

row eif-build 2 64 'eif-build --kernel bzImage --cmd /app -o out image.tar' \
	'openssl dgst -sha384' 'openssl dgst -sha384 app.cpio'

# The ramdisks have one length and differ only near their ends, so every pass runs in full.
for n in 1 2; do
	eif-build --kernel bzImage --cmd /app --workdir /$n -o diff$n.eif image.tar >/dev/null 2>&1
done
row eif-diff 3 64 'eif-diff diff1.eif diff2.eif; test $? = 1' \
	'openssl dgst -sha384' 'openssl dgst -sha384 diff1.eif'
rm diff1.eif diff2.eif
