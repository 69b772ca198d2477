#!/usr/bin/env bats
# A root that is a SquashFS image.
# shellcheck disable=SC2016 # the enclave's shell expands
load ../lib/common
load ../lib/enclave
load ../lib/init
load ../lib/squashfs

# own_image: turns app/rootfs into a root image of cpio-mkramdisk's.
own_image() {
	cpio-mkramdisk --root-format squashfs --owner 0:0 --cmd /start app/rootfs |
		(cd app && cpio -i --quiet rootfs.squashfs)
	rm -rf app/rootfs
}

CANNOT='bootseal-init: error: cannot mount the root image:'

@test "init: the application cannot tell a root image from an unpacked root" {
	local unpacked
	need_own_kernel
	need_squashfs
	new_app 'exec >/tmp/report 2>&1; cd /data; stat -c %h .' \
		'echo more >>one; cat two; stat -c %h one two; [ one -ef two ] && echo one file' \
		'ls many | wc -l; cat many/1 many/300 many/600; ls many/601' \
		'rm -r many one; stat -c %h two' 'before=$(stat -c %i dir/file); mv dir moved; ls moved' \
		'echo x >>moved/file; [ $before = $(stat -c %i moved/file) ] && echo same inode' \
		'rm -r gone; mkdir gone; ls gone' 'chown 5:6 owned; chmod 4711 owned; cat owned' \
		'mknod null c 1 3 && echo x >null' 'cp /bin/busybox echo && ./echo ran' \
		'find . /bin/busybox -exec stat -c %d {} + | sort -u | wc -l' \
		'find . /tmp/kept /tmp/link | sort | xargs stat -c "%n %F %a %u:%g"' \
		'stat -c "%a %u" /; stat -c %h /tmp/kept; cat /tmp/link; echo $(ls -A /)' \
		'sed "s/^/> /" /tmp/report >/dev/console'
	mkdir -p app/rootfs/{data/dir,data/gone,data/many,tmp}
	(cd app/rootfs/data/many && for n in {1..600}; do echo "$n" >"$n"; done)
	(cd app/rootfs/data && echo first | tee one dir/file gone/file owned ../tmp/kept >/dev/null &&
		ln one two && ln ../tmp/kept ../tmp/link)
	run_app 0
	unpacked=$(grep '^> ' <<<"$output")
	has_lines '> more' '> one file' '> same inode' '> ran' '> ./owned regular file 4711 5:6' '> 300'
	own_image
	run_app 0
	same "$(grep '^> ' <<<"$output")" "$unpacked"
}

@test "init: a root image keeps file capabilities" {
	need_own_kernel
	need_python os
	need_squashfs
	new_app probe 'grep -o "^overlay / overlay" /proc/mounts'
	add_probe
	echo 1000:1000 >app/user
	# CAP_NET_RAW, permitted and effective
	"$PYTHON" -c 'import os; os.setxattr("app/rootfs/bin/probe", "security.capability",
		bytes.fromhex("01000002" "00200000" + "00" * 12))' || skip "cannot set a file capability"
	own_image
	run_app 0
	has_lines 'overlay / overlay' 'user 1000:1000, secure 1, files 1048576' 'raw socket: yes'
}

@test "init: a root image that cannot be used is explained" {
	need_own_kernel
	new_app 'echo started'
	need mksquashfs
	mksquashfs app/rootfs app/rootfs.squashfs -quiet -no-progress -comp lzo
	run_app 1
	has_lines 'bootseal-init: error: the ramdisks hold both /rootfs.squashfs and files in /rootfs; put all files in one'
	rm -r app/rootfs/*
	run_app 1
	has_lines "$CANNOT it is damaged, or the kernel lacks its compression (CONFIG_SQUASHFS_LZO)"
	poke app/rootfs.squashfs 0 00
	run_app 1
	has_lines "$CANNOT /rootfs.squashfs is no SquashFS image"
}

@test "init: it names what a kernel lacks for a root image, and takes that as modules" {
	local step
	need_modular_kernel loop squashfs overlay
	new_app 'echo started'
	squash
	mkdir app/modules
	for step in 'loop:loop devices (CONFIG_BLK_DEV_LOOP)' 'squashfs:SquashFS (CONFIG_SQUASHFS)' \
		'overlay:overlayfs (CONFIG_OVERLAY_FS)'; do
		run_app 1
		has_lines "$CANNOT the kernel lacks ${step#*:}; use another kernel, or an unpacked root"
		cp "$MODULES/${step%%:*}.ko" app/modules
	done
	run_app 0
	has_lines started
}

@test "init: on aarch64 too, a user's command runs from either kind of root" {
	local prepare
	need_own_kernel aarch64
	umask 022
	add_probe
	mkdir app/rootfs/tmp
	echo kept >app/rootfs/tmp/file
	printf '%s\n' probe /tmp/file /proc/sys/kernel/hostname >app/cmd
	echo 7:8 >app/user
	: >app/env
	for prepare in true squash; do
		$prepare
		run_app 0
		has_lines 'user 7:8, secure 0, files 1048576' 'tcp port 443: yes' 'vsock port 80: yes' \
			'/dev/vsock: yes' '/proc/1/fd/1: yes' 'raw socket: Operation not permitted' \
			'/tmp/file: kept' '/proc/sys/kernel/hostname: localhost'
		contains "$output" "reboot: Restarting system"
	done
}
