# cpio-mkramdisk against other people's results: the conformance corpus, umoci, skopeo and GNU cpio.
# shellcheck disable=SC2154 # bats sets stderr
load ../lib/common
load ../lib/image
load ../lib/squashfs

build_case() {
	local platform
	platform=$(jq -r '.platform // empty' "$1/case.json")
	cpio-mkramdisk ${platform:+--platform "$platform"} -o out.cpio "${@:2}" "$1/image.tar"
}

@test "every valid image of the corpus gives its tree, links, command, environment and user" {
	need_corpus images
	need jq
	local case count=0
	for case in "$CORPUS"/*/; do
		[ "$(jq .error "$case/case.json")" != true ] || continue
		exits 0 build_case "$case"
		image corpus "$case" out.cpio
		if [ "$(jq .xattrs "$case/case.json")" = null ]; then
			empty "$stderr"
		else
			contains "$stderr" "/bin/ping loses its file capabilities"
			contains "$stderr" "/tagged loses its extended attributes (user.tag)"
		fi
		count=$((count + 1))
	done
	[ "$count" -ge 38 ]
}

@test "unsquashfs finds the same in the root image of each, and the capabilities stay" {
	need_corpus images
	need jq
	need_unsquashfs
	local case count=0
	for case in "$CORPUS"/*/; do
		[ "$(jq .error "$case/case.json")" != true ] || continue
		exits 0 build_case "$case" --root-format squashfs
		image corpus "$case" out.cpio
		if [ "$(jq .xattrs "$case/case.json")" = null ]; then
			empty "$stderr"
		else
			lacks "$stderr" capabilities
			contains "$stderr" "/tagged loses its extended attributes (user.tag), which a root image"
		fi
		count=$((count + 1))
	done
	[ "$count" -ge 38 ]
}

@test "every invalid image of the corpus is refused for its own reason" {
	need_corpus images
	need jq
	local case
	local -A reasons=(
		[err-diffid-mismatch]="diff_id mismatch"
		[err-digest-mismatch]="digest mismatch"
		[err-dotdot-hardlink]="../init, leaves the root"
		[err-dotdot-name]="../cmd: the name leaves the root"
		[err-hardlink-dangling]="does not exist"
		[err-missing-blob]="is missing"
		[err-newline-arg]="word 3 of the command has a newline"
		[err-newline-env]="TEXT has a newline"
		[err-no-command]="neither ENTRYPOINT nor CMD"
		[err-platform-missing]="has no image for linux/amd64; it holds"
		[err-symlink-loop]="too many levels of symbolic links"
		[err-truncated-layer]="cut short"
	)
	for case in "$CORPUS"/err-*; do
		refuses 1 "${reasons[${case##*/}]:-}" build_case "$case"
		[ ! -e out.cpio ]
	done
}

@test "all forms of one image in the corpus give the same bytes" {
	need_corpus images
	local case
	cpio-mkramdisk -o first.cpio "$CORPUS/zstd-layers/image.tar"
	for case in "$CORPUS"/form-*; do
		cpio-mkramdisk "$case/image.tar" | cmp - first.cpio
	done
}

@test "random stacks of layers flatten as umoci flattens them" {
	need umoci
	image stacks 0 "${BOOTSEAL_STACKS:-200}"
}

@test "and so they do in a root image" {
	need umoci
	need_unsquashfs
	image stacks 1000 "${BOOTSEAL_STACKS:-30}" --root-format squashfs
}

@test "skopeo's conversions of an image give the same bytes" {
	need skopeo
	local form
	image make layout tag=t "$APP a/ a/b=1 c=>a/b" "a/.wh.b l->c"
	cpio-mkramdisk -o first.cpio layout
	skopeo --insecure-policy copy -q oci:layout:t docker-archive:docker.tar:app:1
	skopeo --insecure-policy copy -q oci:layout:t oci-archive:oci.tar:t
	skopeo --insecure-policy copy -q --dest-compress-format zstd oci:layout:t oci:zstd:t
	for form in docker.tar oci.tar zstd; do
		cpio-mkramdisk "$form" | cmp - first.cpio
	done
	skopeo --insecure-policy copy -q oci:layout:t dir:plain
	cpio-mkramdisk plain | cmp - first.cpio
}

@test "GNU cpio extracts the files and their hard links" {
	need cpio
	flatten "d/ d/z=data,mode=640 d/a=>d/z m=>d/z l->d/a p|"
	mkdir x
	(cd x && cpio -i --quiet --no-preserve-owner <../out.cpio)
	same "$(cat x/cmd x/rootfs/l)" $'/app\ndata'
	same "$(stat -c '%h %a' x/rootfs/m)" "3 640"
	[ x/rootfs/m -ef x/rootfs/d/z ]
	[ -p x/rootfs/p ]
}
