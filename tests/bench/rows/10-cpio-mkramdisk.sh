# shellcheck shell=bash
bench_image
if [ ! -d layers ]; then
	rm -rf layers.new
	mkdir layers.new
	tar -xf image.tar -C layers.new
	manifest=$(jq -r '.manifests[0].digest[7:]' layers.new/index.json)
	number=0
	for digest in $(jq -r '.layers[].digest[7:]' "layers.new/blobs/sha256/$manifest"); do
		mv "layers.new/blobs/sha256/$digest" "layers.new/$((number += 1)).gz"
	done
	mv layers.new layers
fi
row cpio-mkramdisk 1.6 64 'cpio-mkramdisk -o out image.tar 2>/dev/null' \
	'igzip -dc of the layers into a file' 'igzip -dc layers/*.gz >out'
