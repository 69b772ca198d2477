#!/usr/bin/env bats
# shellcheck disable=SC2016,SC2154 # the enclave's shell expands; bats sets stderr
load ../lib/common
load ../lib/enclave
load ../lib/init
load ../lib/squashfs
load ../lib/init
load ../lib/boot

@test "boot: the command gets its arguments, environment, directory and user" {
	need_any_kernel
	script report 'printf "arg<%s>\n" "$@"' 'env' 'id' 'echo "in $(pwd) on $(hostname)"' \
		'ip -o addr show lo | cut -d " " -f 7' 'cut -d " " -f 2,3 /proc/mounts' \
		'echo by name >/dev/stdout' 'echo x >/tmp/x && echo wrote to /tmp' \
		'sh -c "sleep 0.1 &"; sleep 1; grep -l "^State:.Z" /proc/*/status || echo no zombie'
	real_image app.tar '{"Entrypoint": ["report", "two words"], "Cmd": ["", "é $x"],
		"Env": ["PATH=/opt/app:/bin", "A=b=c d", "EMPTY="], "WorkingDir": "/srv/new", "User": "app"}'
	eif-build --kernel "$KERNEL" --add report:/opt/app/report -o app.eif app.tar
	boot 0 --append quiet --cpu-count 2 app.eif
	contains "$output" $'arg<two words>\narg<>\narg<é $x>\n'
	for line in 'A=b=c d' EMPTY= PATH=/opt/app:/bin HOME=/home/app \
		'uid=1000(app) gid=1000(app) groups=29(audio),1000(app)' 'in /srv/new on localhost' \
		127.0.0.1/8 '/dev devtmpfs' '/proc proc' '/run tmpfs' '/tmp tmpfs' '/dev/shm tmpfs' \
		'/dev/pts devpts' '/sys sysfs' 'by name' 'wrote to /tmp' 'no zombie' \
		'bootseal-init: command exited with status 0'; do
		has_lines "$line"
	done
	contains "$output" /sys/fs/cgroup
}

@test "boot: gzip, modules in any order, a script with its own vsock, and a failing command" {
	local module modules=()
	need_boot
	need_python mmap
	grep -q '^CONFIG_VIRTIO_MMIO=' "$KERNEL.config" || skip "the kernel may lack virtio-mmio"
	qemu-system-x86_64 -device help | grep -q vhost-user-vsock-device || skip "QEMU lacks vsock"
	for module in "${KERNEL%/*}"/modules/v*.ko; do
		[ ! -f "$module" ] || modules=(--module "$module" "${modules[@]}")
	done
	real_image app.tar '{"Cmd": ["sh", "-c", "echo $PATH $HOME $(id -u) $(pwd); exit 3"]}'
	eif-build --kernel "$KERNEL" --compress gzip "${modules[@]}" -o app.eif app.tar
	script qemu "exec '$PYTHON' '$SRCDIR/tests/lib/vsock-parent.py' heard b7 qemu-system-x86_64 \"\$@\""
	# That machine has no second clock to measure the first one against.
	boot 1 --qemu ./qemu --append 'quiet tsc_early_khz=2000000' app.eif
	same "$stderr" "eif-boot: app.eif: the command exited with status 3"
	same "$(cat heard)" "3:9000 b7"
	lacks "$output" "without the heartbeat"
	has_lines "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin /root 0 /"
}

@test "boot: zstd, and the kernel assembles the tree that eif-info --files lists" {
	local t=rootfs/t
	need_any_kernel
	need jq
	script list 'find /t | sort | while read -r f; do' \
		'[ -f "$f" ] && [ ! -L "$f" ] && sum=$(sha256sum <"$f") || sum=-' \
		'echo "file $(stat -c "%n %04a %u %g %Y" "$f") ${sum%% *}"; done'
	real_image app.tar '{"Cmd": ["/list"]}'
	cpio-mkramdisk --bootstrap -o boot.cpio
	cpio-mkramdisk --compress zstd --add list:/list -o app.cpio app.tar
	newc "d $t mtime=5" "d ./$t/dir/ mtime=6" "d $t/dir mode=700 uid=3 mtime=7" \
		"f $t/no/parent" "l $t/link data=dir mtime=8 uid=2" "f $t/link/through data=a" \
		"l $t/abs data=/$t/dir" "f /$t/abs/../up data=b" "l $t/loop data=loop" "f $t/loop/x" \
		"f $t/h1 ino=9 nlink=3" "f $t/h2 ino=9 nlink=3 data=c" "f $t/h3 ino=9 nlink=3 mode=600" \
		"f $t/g1 ino=8 nlink=2 data=d" "f $t/g2 ino=8 nlink=2" "f $t/same-inode ino=9 data=e" \
		"d $t/empty" "f $t/empty data=f" "f $t/dir data=g" "f $t/file" "d $t/file mtime=4" \
		"l $t/was-link data=h1" "f $t/was-link data=h" "f $t/slash/" "l $t/nowhere" \
		"f $t/$(printf 'n%.0s' {1..256})" "c $t/null major=1 minor=3 gid=6" "p $t/fifo" \
		"f $t/suid mode=6755 uid=1 data=i" trailer \
		"f $t/next-archive ino=9 nlink=3" "f $t/g1 data=j mode=400 mtime=99" >odd.cpio
	eif-pack --force --kernel "$KERNEL" --cmdline "$(cat "$SRCDIR/blobs/x86_64/cmdline") quiet" \
		--ramdisk boot.cpio --ramdisk app.cpio --ramdisk odd.cpio -o app.eif
	eif-info --files --json app.eif | jq -r '.Files[] | select(.path | test("^/rootfs/t(/|$)")) |
		"file \(.path[7:]) \(.mode) \(.uid) \(.gid) \(.mtime) \(.sha256 // "-")"' >ours
	boot 0 <app.eif
	same "$(grep '^file ' <<<"$output")" "$(cat ours)"
	same "$(wc -l <ours)" 21
}

@test "boot: a command that is not found is explained" {
	need_any_kernel
	real_image app.tar '{"Cmd": ["python3"], "Env": ["PATH=/usr/local/bin:/bin"]}'
	eif-build --kernel "$KERNEL" -o app.eif app.tar
	boot 1 app.eif
	same "$stderr" "eif-boot: app.eif: command not found: python3 is not in PATH (/usr/local/bin:/bin)"
	has_lines "bootseal-init: command exited with status 127"
}

@test "boot: a ramdisk that memory cuts short is explained, and does not run as root" {
	need_any_kernel
	real_image app.tar
	truncate -s 150M zeros
	eif-build --kernel "$KERNEL" --compress zstd --add zeros:/zeros -o app.eif app.tar
	boot 1 --memory 256 --append quiet app.eif
	contains "$stderr" "the ramdisk was cut short: the enclave has too little memory"
	lacks "$output" Hello
}

# starts_at_figure OPTION...: the image starts in the memory that eif-info gives, left in FIGURE.
starts_at_figure() {
	eif-build --kernel "$KERNEL" "$@" -o app.eif app.tar >/dev/null
	FIGURE=$(eif-info --json --all app.eif | jq .MemoryMiB)
	boot 0 --memory "$FIGURE" --append quiet app.eif
}

@test "boot: each form starts in the memory that eif-info gives" {
	need_any_kernel
	need jq
	real_image app.tar
	truncate -s 60M zeros
	starts_at_figure --add zeros:/zeros
	starts_at_figure --add zeros:/zeros --compress zstd
	boot 1 --memory $((FIGURE - 64)) --append quiet app.eif
	mkdir many && seq 15000 | (cd many && xargs touch)
	starts_at_figure --add many:/many --compress gzip:1
}

@test "boot: a root image starts in the memory that eif-info gives, in which a ramdisk does not" {
	need_own_kernel
	need_squashfs
	need jq
	real_image app.tar
	truncate -s 60M zeros
	head -c 20M /dev/urandom >random
	starts_at_figure --root-format squashfs --add zeros:/tmp/zeros
	starts_at_figure --root-format squashfs --add zeros:/zeros --add random:/random
	eif-build --kernel "$KERNEL" --compress zstd --add zeros:/zeros --add random:/random -o app.eif app.tar
	boot 1 --memory "$FIGURE" --append quiet app.eif
}

@test "boot: a ramdisk that the kernel cannot unpack is explained" {
	need_any_kernel
	real_image app.tar
	cpio-mkramdisk --bootstrap -o boot.cpio
	cpio-mkramdisk -o app.cpio app.tar
	echo 'no archive' >>app.cpio
	eif-pack --force --kernel "$KERNEL" --cmdline 'console=ttyS0 quiet' \
		--ramdisk boot.cpio --ramdisk app.cpio -o app.eif
	boot 1 app.eif
	contains "$stderr" "the kernel could not unpack a ramdisk ("
	lacks "$output" Hello
}

@test "boot: aarch64" {
	local arm=${BOOTSEAL_KERNEL_AARCH64:-$BUILDDIR/kernel/Image}
	[ -f "$arm" ] || skip "no kernel at $arm; build-aux/fetch-kernel DIR aarch64 gets one"
	need qemu-system-aarch64 aarch64-linux-gnu-gcc
	need_init aarch64
	mkdir -p root/opt
	aarch64-linux-gnu-gcc -static -x c -o root/opt/app - <<-'EOF'
		#include <stdio.h>
		#include <stdlib.h>
		#include <unistd.h>
		int main(int argc, char **argv)
		{
			printf("%s %s %s %d:%d\n", argv[1], getenv("A"), getcwd(0, 0), getuid(), getgid());
			fflush(stdout);
			abort();
		}
	EOF
	eif-build --platform linux/arm64 --kernel "$arm" --owner 0:0 --cmd app --cmd word \
		--env PATH=/opt --env A=b --workdir /opt --user 7:8 -o app.eif root
	boot 1 --append quiet app.eif
	has_lines "word b /opt 7:8"
	contains "$stderr" "the command was killed by signal 6"
}

@test "eif-boot: QEMU gets the kernel, the joined ramdisks, and no network" {
	fake_eif
	script qemu 'printf "%s\n" "$@" >arguments' 'while [ $# -gt 0 ]; do' \
		'case $1 in -kernel | -initrd) cat "$2" >"got$1" ;; esac; shift; done' \
		'echo "bootseal-init: command exited with status 0"'
	boot 0 --qemu ./qemu --memory 300 --append quiet app.eif
	cmp got-kernel kernel
	cat one.cpio two.cpio | cmp - got-initrd
	contains "$(xargs <arguments)" "-accel tcg -cpu max -m 300M -smp 1 -nic none"
	contains "$(xargs <arguments)" "-append console=ttyS0 panic=-1 no_timer_check quiet -- for-init"

	fake_eif aarch64
	boot 0 --qemu ./qemu --kvm app.eif
	contains "$(xargs <arguments)" "-machine virt,gic-version=max -accel kvm -cpu host -m 512M"
	contains "$(xargs <arguments)" console=ttyAMA0
}

@test "eif-boot: the default memory follows the unpacked size" {
	fake_kernel kernel
	mkdir root
	truncate -s 100M root/zeros
	need_init x86_64
	eif-build --kernel kernel --compress zstd --cmd /zeros -o app.eif root
	script qemu 'echo "$@"' 'echo reboot: Restarting system'
	boot 0 --qemu ./qemu app.eif
	contains "$output" "-m 737M"
}

@test "eif-boot: the console's last word decides the status" {
	fake_eif
	console_says 'bootseal-init: command exited with status 0' \
		"$(printf 'x%.0s' {1..4090})bootseal-init: command exited with status 2"
	refuses 1 "app.eif: the command exited with status 2" eif-boot --qemu ./qemu app.eif
	console_says 'bootseal-init: command exited with status 0' '[ 1.0] Kernel panic - not syncing: Oops'
	refuses 1 "app.eif: Kernel panic - not syncing: Oops" eif-boot --qemu ./qemu app.eif
	console_says 'booting'
	refuses 1 "stopped without a word; it may need more --memory than" eif-boot --qemu ./qemu app.eif
	console_says 'a\rb' '[ 1.0] reboot: Restarting system'
	warns "its init did not tell how the command ended" eif-boot --qemu ./qemu app.eif
	same "$output" $'a\rb\n[ 1.0] reboot: Restarting system'
}

@test "eif-boot: AWS's init tells of a failure, and is silent on success" {
	local restart='[ 1.5] reboot: Restarting system'
	fake_eif x86_64 console=ttyS0 'child\x20exited\x20with\x20error'
	qemu_with microvm 'cat console'
	# ends STATUS MESSAGE CONSOLE-LINE...
	ends() {
		printf '%b\r\n' "${@:3}" >console
		refuses "$1" "$2" eif-boot --qemu ./qemu app.eif
	}
	ends 1 "app.eif: the command exited with an error" 'no newline: child exited with error' "$restart"
	ends 1 "the command exited with an error" "child exited wit$restart"
	ends 1 "the command was killed by a signal" 'child exited by signal' "$restart"
	ends 1 "the command could not be run: server: No such file or directory" \
		'execvpe: server: No such file or directory' 'child exited with error' "$restart"
	ends 1 "the command exited with an error" 'bootseal-init: command exited with status 0' \
		'child exited with error' "$restart"
	ends 1 "its kernel did not start the vsock device" 'connect: No such device' \
		'[ 1.0] Kernel panic - not syncing: Attempted to kill init!'
	ends 0 "no heartbeat" 'child exited with error' 'bootseal-init: command exited with status 0'
	ends 0 "no heartbeat" 'child exited with status 0' "$restart"
	lacks "$stderr" "did not tell"
}

@test "eif-boot: a kernel that starts too few processors, or halts, is noticed" {
	fake_eif
	console_says '[ 0.1] smp: Brought up 1 node, 2 CPUs' '[ 1.0] reboot: System halted'
	warns "its kernel started 2 of the 3 processors" eif-boot --qemu ./qemu --cpu-count 3 app.eif
	qemu_with pc 'cat console' 'exec sleep 1000'
	warns "its init did not tell" eif-boot --qemu ./qemu --cpu-count 2 --timeout 600 app.eif
	lacks "$stderr" processors
}

@test "eif-boot: on a terminal the console is escaped" {
	need_python pty
	fake_eif
	console_says '\033[2Jé' 'bootseal-init: command exited with status 0'
	exits 0 "$PYTHON" -c 'import pty, sys; pty.spawn(sys.argv[1:])' eif-boot --qemu ./qemu app.eif
	contains "$output" '\x1b[2Jé'
}

@test "eif-boot: a machine that runs on is stopped" {
	fake_eif
	script qemu 'echo running' 'exec sleep 1000'
	refuses 1 "still running after 1 s" eif-boot --qemu ./qemu --timeout 1 app.eif
	refuses 2 "cannot write the console's output" sh -c 'eif-boot --qemu ./qemu app.eif >/dev/full'
}

@test "eif-boot: refusals" {
	fake_eif
	script qemu 'exit 1'
	refuses 2 "./qemu failed with status 1" eif-boot --qemu ./qemu app.eif
	refuses 2 "cannot run ./absent" eif-boot --qemu ./absent app.eif
	refuses 2 "qemu-system-x86_64 is not in PATH; install QEMU, or name it with --qemu" \
		env PATH=/nowhere "$(command -v eif-boot)" app.eif
	refuses 2 "--memory must be at least 1" eif-boot --memory 0 app.eif
	flip app.eif 2000
	refuses 1 "CRC" eif-boot --qemu ./qemu app.eif
}

@test "demo: it makes a signed image that verifies" {
	need_boot
	mkdir build
	ln -s "$(dirname "$(command -v eif-build)")" build/bin
	exits 0 env BOOTSEAL_KERNEL="$KERNEL" "$SRCDIR/build-aux/demo" build
	contains "$output" '"PCR8"'
	exits 0 eif-verify --cert build/demo/cert.pem build/demo/hello.eif
}

@test "demo: without a busybox, as on Amazon Linux, the system's shell says hello" {
	need_any_kernel
	mkdir build
	ln -s "$(dirname "$(command -v eif-build)")" build/bin
	exits 0 env BOOTSEAL_KERNEL="$KERNEL" BUSYBOX=absent "$SRCDIR/build-aux/demo" build
	contains "$output" "a directory with this system's shell"
	boot 0 --append quiet build/demo/hello.eif
	contains "$output" "Hello from the enclave"
}
