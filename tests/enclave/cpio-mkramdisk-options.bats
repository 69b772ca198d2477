# The command, environment, user and added files, and the bootstrap ramdisk.
# shellcheck disable=SC2154 # bats sets stderr
load ../lib/common
load ../lib/image

# shows NAME OPTION...: the lines of that file in image.tar's ramdisk, apart by "|".
shows() {
	local name=$1
	shift
	cpio-mkramdisk -o out.cpio "$@" image.tar && member "$name" | paste -sd'|'
}

@test "cmd is ENTRYPOINT and CMD; --arg replaces CMD, and --cmd both" {
	image make image.tar 'config={"Entrypoint":["/app","-e"],"Cmd":["a b",""]}' "$APP"
	same "$(shows cmd)" "/app|-e|a b|"
	same "$(shows cmd --arg -x --arg y)" "/app|-e|-x|y"
	same "$(shows cmd --cmd ./app --cmd --help)" "./app|--help"
	same "$(shows cmd --arg 2 --cmd /app)" "/app|2"
	image make image.tar 'config={"Entrypoint":[""],"Cmd":"/app"}' "$APP"
	same "$(shows cmd)" /app
}

@test "a command that init cannot be given is refused, unless it is replaced" {
	refuses_layers "neither ENTRYPOINT nor CMD" 'config=null'
	same "$(shows cmd --cmd /app)" /app
	refuses_layers "word 2 of the command has a newline" 'config={"Cmd":["/app","a\nb"]}'
	refuses_layers "the variable A has a newline" 'config={"Cmd":["/app"],"Env":["A=\nB=1"]}'
	same "$(shows env --env A=1)" A=1
	refuses_layers "the first word of the command is empty" 'config={"Cmd":["","x"]}'
	refuses_layers "Cmd is not a list of strings" 'config={"Cmd":[1]}'
	refuses_layers "User is not a string" 'config={"Cmd":["/app"],"User":1}'
	refuses_layers "working directory has a newline" 'config={"Cmd":["/app"],"WorkingDir":"/a\nb"}'
}

@test "settings replace the image's variables in place, and add new ones at the end" {
	image make image.tar 'config={"Cmd":["/app"],"Env":["B=1","AB=2","B=3","A=4"]}' "$APP"
	same "$(shows env --env Z=1 --env B=x=y --env C= --env Z=2)" "B=x=y|AB=2|A=4|Z=2|C="
	printf '\xef\xbb\xbf# note\r\n\r\n A = from file \r\nN="é" # kept' >vars
	same "$(shows env --env A=wins --env-file vars)" 'B=3|AB=2|A=wins|N="é" # kept'
	contains "$(warning --env-file vars)" "warning: vars:4: quotes and # are part of the value of N"
	refuses 2 '--env: "HOME" is not NAME=VALUE' cpio-mkramdisk --env HOME image.tar
	printf 'A=1\nexport B=2\n' >vars
	refuses 1 'vars:2: "export B" is not the name of a variable' cpio-mkramdisk --env-file vars image.tar
}

@test "of an image's settings of one name, the application gets only the last" {
	image make image.tar 'config={"Cmd":["/app"],"Env":["B=1","AB=2","B=3","S=1","A=4","S=1","B=5"]}' "$APP"
	same "$(shows env)" "B=5|AB=2|S=1|A=4|S=1"
	image make image.tar 'config={"Cmd":["app"],"Env":["PATH=/bin","PATH=/"]}' "$APP"
	empty "$(warning)"
}

@test "--nitro-cmd takes CMD alone if there is one, and else ENTRYPOINT" {
	image make image.tar 'config={"Entrypoint":["/app","-e"],"Cmd":["./app","x"]}' "$APP"
	same "$(shows cmd --nitro-cmd)" "./app|x"
	same "$(shows cmd --nitro-cmd --arg /app)" /app
	same "$(shows cmd --nitro-cmd --cmd /app --arg y)" "/app|y"
	for cmd in null '[]'; do
		image make image.tar "config={\"Entrypoint\":[\"/app\",\"-e\"],\"Cmd\":$cmd}" "$APP"
		same "$(shows cmd --nitro-cmd)" "/app|-e"
	done
}

@test "init's options are a file of sorted words, which is absent without them" {
	image make image.tar "$APP"
	same "$(shows options --loopback-down --exec-tmp)" "exec-tmp|loopback-down"
	same "$(shows options --loopback-down) $(shows options --exec-tmp)" "loopback-down exec-tmp"
	cpio-mkramdisk -o out.cpio image.tar
	exits 1 grep -q options out.cpio
	refuses 2 "--exec-tmp applies to an image" cpio-mkramdisk --bootstrap --exec-tmp
}

@test "USER is resolved in the image, with its further groups" {
	image make image.tar 'config={"Cmd":["/app"],"User":"web"}' "$APP etc/passwd->../passwd
		passwd=#web:x:1:1\nbroken\nweb:x:101:102::/:\nweb:x:5:5::/:\nodd:x:6:\n
		etc/group=z:x:9:a\cweb\nown:x:102:web\nstaff:x:50:webs\ny:x:7:web\nagain:x:9:web"
	same "$(shows user)" 101:102:7,9
	same "$(shows user --user 101)" 101:102:7,9
	same "$(shows user --user web:staff)" 101:50
	same "$(shows user --user 77) $(shows user --user 77:88) $(shows user --user :staff)" "77:0 77:88 0:50"
	refuses 1 '/etc/passwd has no user "bob"' cpio-mkramdisk --user bob image.tar
	refuses 1 '/etc/passwd has no user "4294967296"' cpio-mkramdisk --user 4294967296 image.tar
	refuses 1 '/etc/group has no group "wheel"' cpio-mkramdisk --user web:wheel image.tar
	refuses 1 'gives "odd" no valid group' cpio-mkramdisk --user odd image.tar
}

@test "WORKDIR is made clean and absolute" {
	image make image.tar 'config={"Cmd":["/app"],"WorkingDir":"/srv//x/../app/"}' "$APP"
	same "$(shows workdir) $(shows workdir --workdir opt)" "/srv/app /opt"
	refuses 1 "leaves the root" cpio-mkramdisk --workdir /.. image.tar
}

warning() {
	{ cpio-mkramdisk -o out.cpio "$@" image.tar; } 2>&1
}

@test "a working directory or a list of groups that Linux cannot take is refused" {
	image tar root.tar "$APP"
	refuses 1 'the working directory is longer than the limit' \
		cpio-mkramdisk --cmd /app --workdir "$(printf '/abc%.0s' {1..1100})" -o out.cpio root.tar
	mkdir etc
	echo 'u:x:1:1::/:/app' >etc/passwd
	seq 2 65540 | sed 's/.*/g&:x:&:u/' >etc/group
	tar -cf users.tar etc
	image make oci "$APP" @users.tar
	refuses 1 '"u" is in more groups than Linux allows' cpio-mkramdisk --user u -o out.cpio oci
}

@test "a command that will not start gets a warning" {
	image make image.tar 'config={"Cmd":["tool"],"Env":["PATH=/bin:/opt"]}' \
		"bin/tool=1 opt->usr/opt usr/opt/tool=1,mode=700 tmp/x=1,mode=755 sys/x=1,mode=755 text=1"
	empty "$(warning)$(warning --workdir /opt --cmd ./tool)"
	contains "$(warning --cmd /absent)" 'warning: image.tar: the command "/absent" does not exist'
	contains "$(warning --env PATH=/sbin)" "does not exist in the image's PATH, /sbin"
	contains "$(warning --cmd 'tool -v')" "give each word a --cmd of its own"
	contains "$(warning --cmd /text)" "is not an executable file"
	contains "$(warning --cmd /tmp/x)" "cannot be run from /tmp without --exec-tmp"
	empty "$(warning --cmd /tmp/x --exec-tmp)"
	contains "$(warning --cmd /sys/x)" "will be hidden, since init mounts over /sys"
	contains "$(warning --workdir /text)" "/text is not a directory"
}

@test "files that a mount will hide get a warning" {
	image make image.tar "$APP dev/full/x=1 dev/empty/ tmp/x=1 var/shm->../dev/shm dev/shm/"
	echo text >file
	contains "$(warning --workdir /dev/full)" "/dev/full will be empty, since init mounts over /dev"
	contains "$(warning --add file:/var/shm/key)" "file:/var/shm/key: it will be hidden, since init mounts over /dev"
	empty "$(warning --workdir /dev/empty --add file:/var/key)$(warning --workdir /tmp --add file:/run/key)"
}

@test "the output is left out of a directory that is packed" {
	mkdir root
	install -m 755 /dev/null root/app
	set -- --owner 0:0 --cmd /app --add root:/again root
	cpio-mkramdisk -o first.cpio "$@"
	cpio-mkramdisk "$@" >root/out.cpio
	cmp root/out.cpio first.cpio
	warns "root/out.cpio: is an output, so it is left out" cpio-mkramdisk -o root/out.cpio "$@"
	cmp root/out.cpio first.cpio
	for _ in 1 2; do
		cpio-mkramdisk -o root/out.cpio --depfile root/out.d "$@"
		cmp root/out.cpio first.cpio
	done
	echo secret >root/key
	refuses 2 "root/key: the output is also a file of the directory that is packed" cpio-mkramdisk -o root/key "$@"
	same "$(<root/key)" secret
	image make layout "$APP"
	refuses 2 "is also a file of the source" cpio-mkramdisk -o layout/oci-layout layout
}

@test "no output replaces an added file, or any other input but the source" {
	image make image.tar "$APP"
	image make layout "$APP"
	cp layout/index.json index.json
	echo A=1 >side
	ln -s side link
	for outputs in '-o side' '-o link' '-o out.cpio --depfile side'; do
		for input in '--add side:/a image.tar' '--env-file side image.tar' \
			'--bootstrap --init side' '--bootstrap --init image.tar --module side'; do
			# shellcheck disable=SC2086 # several words
			refuses 2 "is also" cpio-mkramdisk $outputs $input
			same "$(cat side)" A=1
		done
	done
	refuses 2 "is also" cpio-mkramdisk --add image.tar:/a -o image.tar image.tar
	refuses 2 "is also" cpio-mkramdisk -o layout/index.json layout
	cmp layout/index.json index.json
}

@test "standard input serves only one input" {
	image make image.tar "$APP"
	refuses 2 "only one input can be standard input" cpio-mkramdisk --env-file - - <image.tar
	refuses 2 "only one input can be standard input" cpio-mkramdisk --add=-:/a --add=-:/b image.tar </dev/null
}

@test "--add brings files and directories, with nothing of this machine" {
	image make image.tar "$APP opt/,mode=750,uid=3 opt/kept=1 lib->opt"
	umask 077
	mkdir -p tree/lib tree/new
	echo text >a:b
	echo code >tree/new/tool
	echo so >tree/lib/x.so
	chmod 700 tree/new/tool
	ln tree/new/tool tree/twin
	ln -s new/tool tree/link
	echo piped | cpio-mkramdisk -o out.cpio --add a:b:/etc/conf --add a:b:/key:400 --add a:b:/lib \
		--add a:b:/made/ --add tree:/ --add=-:/app:755 image.tar
	same "$(paths)" "etc/conf key lib link made made/a:b new new/tool opt opt/a:b opt/kept opt/x.so twin"
	same "$(entry etc/conf), $(entry key), $(entry new/tool)" "f 0644 0 0, f 0400 0 0, f 0755 0 0"
	same "$(entry new), $(entry opt), $(entry lib)" "d 0755 0 0, d 0750 3 0, l 0777 0 0"
	same "$(member rootfs/app) $(member rootfs/twin)" "piped code"
	refuses 2 "--add x: expected PATH:/DEST" cpio-mkramdisk --add x image.tar
	refuses 2 "the mode must be octal" cpio-mkramdisk --add a:b:/x:99 image.tar
	refuses 2 "only a file takes a mode" cpio-mkramdisk --add tree:/x:700 image.tar
	refuses 2 "leaves the root" cpio-mkramdisk --add a:b:/../cmd image.tar
	refuses 2 "absent: cannot open" cpio-mkramdisk --add absent:/x image.tar
	refuses 2 "a stream has no name" cpio-mkramdisk --add /dev/null:/opt image.tar
	refuses 1 "/app is not a directory" cpio-mkramdisk --add a:b:/app/x image.tar
}

@test "a directory's owners are kept, with a warning if they are one user's; --owner sets them" {
	mkdir root
	install -m 755 /dev/null root/app
	[ "$(id -u)" -ne 0 ] || chown 1000 root/app
	exits 0 cpio-mkramdisk --cmd /app -o out.cpio root
	contains "$stderr" "--owner 0:0 gives the same bytes for every user"
	same "$(entry app)" "f 0755 $(stat -c '%u %g' root/app)"
	exits 0 cpio-mkramdisk --cmd /app --owner 7:8 -o out.cpio root
	same "$stderr$(entry app), $(entry proc)" "f 0755 7 8, d 0755 0 0"
	refuses 2 '"root" is not UID:GID' cpio-mkramdisk --cmd /app --owner root root
}

@test "--depfile lists what was read" {
	image make layout "$APP"
	image make layout tag=other "unread=1"
	mkdir -p tree/sub
	touch tree/sub/file vars init a.ko
	cpio-mkramdisk --tag app --add tree:/t --env-file vars --depfile deps -o out.cpio layout
	same "$(grep -c '^layout/blobs/.*:$' deps)" 3
	same "$(grep ':$' deps | grep -v -e blobs/ -e '^out' | sort | paste -sd' ')" \
		"layout/index.json: tree/sub/file: tree/sub: tree: vars:"
	echo 1 | tee init >a.ko
	cpio-mkramdisk --bootstrap --init init --module a.ko --depfile deps -o boot.cpio
	same "$(grep ':$' deps | grep -v '^boot' | paste -sd' ')" "init: a.ko:"
	refuses 2 "--depfile needs an output file" cpio-mkramdisk --depfile deps layout
}

@test "--depfile writes a backslash as make reads it" {
	need make
	local name='root/system-systemd\x2dcryptsetup.slice'
	mkdir root
	install -m 755 /dev/null root/app
	touch "$name"
	cpio-mkramdisk --owner 0:0 --cmd /app -o app.cpio --depfile app.d root
	printf 'app.cpio:\n\t@:\ninclude app.d\n' >Makefile
	make -q app.cpio
	exits 1 make -q -W "$name" app.cpio
}

@test "--bootstrap lays out init and the modules, unpacked and in order" {
	need cpio xz
	umask 077
	echo init >my-init
	xz <<<z >z.ko.xz
	echo nsm | gzip >nsm.ko.gz
	echo a >a.ko
	cpio-mkramdisk --bootstrap --init my-init --module z.ko.xz --module nsm.ko.gz --module a.ko -o out.cpio
	same "$(cpio -itv --quiet <out.cpio | awk '{ print $1, $NF }' | paste -sd,)" \
		"drwxr-xr-x dev,-rwxr-xr-x init,drwxr-xr-x modules,-rw-r--r-- modules/00-z.ko,-rw-r--r-- modules/01-a.ko,-rw-r--r-- nsm.ko"
	same "$(member init) $(member modules/00-z.ko) $(member nsm.ko)" "init z nsm"
	refuses 2 "nsm.ko is given twice" cpio-mkramdisk --bootstrap --module nsm.ko.gz --module nsm.ko.gz
	# shellcheck disable=SC2046
	refuses 2 "limit of 100 modules" cpio-mkramdisk --bootstrap $(printf -- '--module a.ko %.0s' {0..100})
	refuses 1 "/dev/null: is empty" cpio-mkramdisk --bootstrap --init /dev/null
	truncate -s -3 nsm.ko.gz
	refuses 1 "nsm.ko.gz: the gzip data is cut short" cpio-mkramdisk --bootstrap --module nsm.ko.gz
}

@test "without --init, --bootstrap has our own for the platform" {
	local platform=amd64 machine=3e00
	[ "$(uname -m)" != aarch64 ] || platform=arm64 machine=b700
	cpio-mkramdisk --bootstrap --platform linux/$platform -o out.cpio
	member init >ours
	same "$(hex_at ours 0 4) $(hex_at ours 18 2)" "7f454c46 $machine"
}

@test "options that do not go together are wrong usage" {
	refuses 2 "name a SOURCE" cpio-mkramdisk
	refuses 2 "--bootstrap takes no SOURCE" cpio-mkramdisk --bootstrap image.tar
	refuses 2 "--env applies to an image" cpio-mkramdisk --bootstrap --env A=1
	refuses 2 "need --bootstrap" cpio-mkramdisk --init init image.tar
	refuses 2 "gzip" cpio-mkramdisk --compress gzp image.tar
}

@test "a source of another kind is named" {
	local wanted="not a container image or a tar archive"
	image make image.tar "$APP"
	cpio-mkramdisk -o app.cpio image.tar
	refuses 1 "cpio archive, $wanted" cpio-mkramdisk -o out.cpio app.cpio
	openssl ecparam -genkey -noout -name secp384r1 -out key.pem
	refuses 1 "standard input: is a private key, $wanted" cpio-mkramdisk -o out.cpio - < <(cat key.pem)
	refuses 1 "key.pem: is a private key, not a file of NAME=VALUE" cpio-mkramdisk --env-file key.pem image.tar
	lacks "$stderr" "$(sed -n 2p key.pem)"
}

@test "an image's name, and a layout that was packed from outside, get the remedy" {
	refuses 2 "app:1.2: cannot open: no such file; an image's name goes to" cpio-mkramdisk -o out.cpio app:1.2
	image make layout "$APP"
	tar -cf outside.tar layout
	refuses 1 "holds an image inside the directory layout" cpio-mkramdisk --cmd /app -o out.cpio outside.tar
	tar -cf app:1.2 --force-local -C layout .
	cpio-mkramdisk -o out.cpio app:1.2
}

@test "--compress takes a level, and the usual ones are 6 and 3" {
	need gzip zstd
	local form
	big_layer big.tar 900
	cpio-mkramdisk --cmd /app -o plain big.tar
	for form in gzip gzip:1 gzip:6 GZIP:9 zstd zstd:1 zstd:3 zstd:19; do
		cpio-mkramdisk --cmd /app --compress $form -o "$form" big.tar
		form=${form,,}
		"${form%:*}" -dc <"$(find . -iname "$form")" | cmp - plain
	done
	cmp gzip gzip:6
	cmp zstd zstd:3
	[ "$(wc -c <gzip:1)" -gt "$(wc -c <GZIP:9)" ]
	exits 1 cmp -s zstd:1 zstd:19
	for form in gzip:0 gzip:10 gzip: gzip:fast gzip:-1; do
		refuses 2 "is no level of gzip, which has 1 (the fastest) to 9" cpio-mkramdisk --compress $form -o out big.tar
	done
	refuses 2 '"20" is no level of zstd, which has 1 (the fastest) to 19' cpio-mkramdisk --compress zstd:20 -o out big.tar
	refuses 2 "--compress: none has no levels" cpio-mkramdisk --compress none:1 -o out big.tar
}
