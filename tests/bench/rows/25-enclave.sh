# shellcheck shell=bash
bench_image
bench_kernel
export NITRO_CLI_BLOBS=

build='eif-build --kernel bzImage --cmd /app'
pass=('openssl dgst -sha384' 'openssl dgst -sha384 app.cpio')

# The same files as docker save writes them.
if [ ! -f plain.tar ]; then
	bench_layers
	igzip -dk layers/*.gz
	python3 "$SRCDIR/tests/lib/image.py" make plain.new.tar form=docker pack=none @layers/{1,2,3}
	rm layers/{1,2,3}
	mv plain.new.tar plain.tar
fi

row 'eif-build, gzip layers' 2.2 64 "$build -o out image.tar 2>/dev/null" "${pass[@]}"
row 'eif-build, plain layers' 1.65 64 "$build -o out plain.tar 2>/dev/null" "${pass[@]}"
row 'eif-build --measure-only, plain layers' - 64 "$build --measure-only plain.tar 2>/dev/null" "${pass[@]}"
row 'eif-build --root-format squashfs' 3.5 128 "$build --root-format squashfs -o out image.tar 2>/dev/null" \
	"${pass[@]}"
RUNS=3 row 'eif-build --compress gzip:1' 6 64 "$build --compress gzip:1 -o out image.tar 2>/dev/null" "${pass[@]}"

# The ramdisks have one length and differ only near their ends, so every pass runs in full.
for n in 1 2; do
	eif-build --kernel bzImage --cmd /app --workdir /$n -o diff$n.eif image.tar >/dev/null 2>&1
done
row eif-diff 3 64 'eif-diff diff1.eif diff2.eif; test $? = 1' \
	'openssl dgst -sha384' 'openssl dgst -sha384 diff1.eif'
rm diff1.eif diff2.eif

# Every file differs in its time, which is the most that the report can have to hold.
if [ ! -f million2.eif ]; then
	rm -rf million
	python3 "$SRCDIR/tests/lib/image.py" scale million 10 100 1000
	for n in 1 2; do
		SOURCE_DATE_EPOCH=$n $build -o million$n.eif million >/dev/null 2>&1
	done
	rm -r million
fi
RUNS=3 row 'eif-diff, a million files' - 256 'eif-diff million1.eif million2.eif; test $? = 1' \
	'openssl dgst -sha384' 'openssl dgst -sha384 million1.eif'
