#!/usr/bin/env python3
"""Makes container images for the tests, and reads ramdisks without any of bootseal's code.

image.py list RAMDISK      path, type, mode, owner, group and content of each entry under rootfs/
image.py cat RAMDISK NAME  the data of one entry
image.py make OUT [KEY=VALUE]... [LAYER]...
image.py tar OUT LAYER
image.py corpus CASE RAMDISK
image.py stacks FIRST-SEED COUNT [OPTION]...
image.py scale OUT LAYERS DIRECTORIES FILES

The files of a root image count as entries under rootfs/, and unsquashfs reads them.
A LAYER is @FILE, or entries apart by spaces: "dir/", "file", "file=text", "link->target",
"hard=>target", "fifo|", each perhaps followed by ",mode=755,uid=1,gid=2,mtime=3" and PAX records,
whose values may be 0xHEX.
KEY is form (oci, docker), pack (gzip, none), platform, tag, digest (sha256, sha512) or config (JSON).
"make" adds to a directory OUT that is there, and writes an archive if OUT ends in .tar.
"""

import collections
import gzip
import hashlib
import json
import os
import random
import re
import shutil
import stat
import subprocess
import sys
import tarfile
import tempfile

MEDIA = "application/vnd.oci.image."
ADDED = {"dev", "proc", "run", "sys", "tmp", "etc", "etc/hosts"}
TYPES = {stat.S_IFREG: "f", stat.S_IFDIR: "d", stat.S_IFLNK: "l", stat.S_IFCHR: "c",
         stat.S_IFBLK: "b", stat.S_IFIFO: "p"}
Entry = collections.namedtuple(
    "Entry", "inode mode uid gid links mtime size dev_major dev_minor major minor name data")


def expect(actual, wanted, what):
    if actual != wanted:
        sys.exit(f"{what}:\nexpected: {wanted}\n  actual: {actual}")


def read_newc(blob):
    """Also checks what the kernel needs: alignment, parents first, and links that add up."""
    entries, at = {}, 0
    while True:
        expect(blob[at:at + 6], b"070701", f"magic at {at}")
        fields = [int(blob[at + 6 + 8 * i:at + 14 + 8 * i], 16) for i in range(13)]
        name = os.fsdecode(blob[at + 110:at + 109 + fields[11]])
        at = (at + 110 + fields[11] + 3) & ~3
        data = blob[at:at + fields[6]]
        at = (at + fields[6] + 3) & ~3
        if name == "TRAILER!!!":
            break
        parent = os.path.dirname(name)
        expect(name not in entries and (not parent or stat.S_ISDIR(entries[parent].mode)), True, name)
        entries[name] = Entry(*fields[:11], name, data)
    expect(blob[at:], bytes(-at % 512), "the end")
    expect(list(entries), sorted(entries, key=os.fsencode), "the order")
    for names in linked(entries):
        expect({entries[name].links for name in names}, {len(names)}, f"link count of {names}")
        data = b"".join(entries[name].data for name in names)
        entries.update({name: entries[name]._replace(data=data) for name in names})
    return entries


def read_squashfs(blob):
    """From the description that unsquashfs writes for mksquashfs, which needs no root."""
    with tempfile.TemporaryDirectory() as folder:
        save(f"{folder}/image", blob)
        subprocess.run(["unsquashfs", "-no-progress", "-no-xattrs", "-pf", "list", "image"],
                       cwd=folder, check=True, stdout=subprocess.DEVNULL)
        text, data = load(f"{folder}/list").split(b"#\n# START OF DATA - DO NOT MODIFY\n#\n", 1)
    kinds = {letter: kind for kind, letter in zip(TYPES, "RDSCBI")}
    entries = {}

    def path(escaped):
        return os.path.normpath("rootfs/" + re.sub(r"\\(.)", r"\1", escaped, flags=re.S))

    for escaped, kind, rest in re.findall(r"((?:\\.|[^\\ ])+) (.) ([^\n]*)\n", os.fsdecode(text), re.S):
        name = path(escaped)
        if kind == "L":
            names = [n for n, e in entries.items() if e.inode == entries[path(rest)].inode] + [name]
            entries.update({n: entries[names[0]]._replace(name=n, links=len(names)) for n in names})
            continue
        mtime, mode, uid, gid, tail = (rest + " ").split(" ", 4)
        content, device = os.fsencode(tail[:-1]) if kind == "S" else b"", 0
        if kind in "RCB":
            first, second = map(int, tail.split()[:2])
            content = data[second:second + first] if kind == "R" else b""
            device = 0 if kind == "R" else first << 8 | second
        entries[name] = Entry(-len(entries), kinds[kind] | int(mode, 8), int(uid) % 2**32, int(gid) % 2**32, 1,
                              int(mtime), len(content), 0, 0, device >> 8 & 0xfff,
                              device & 0xff | device >> 12 & 0xfff00, name, content)
    return entries


def read_ramdisk(blob):
    entries = read_newc(blob)
    if "rootfs.squashfs" in entries:
        expect([name for name in entries if name.split("/")[0] == "rootfs"], [], "beside the image")
        entries.update(read_squashfs(entries.pop("rootfs.squashfs").data))
    return entries


def linked(entries):
    groups = collections.defaultdict(list)
    for entry in entries.values():
        if entry.links > 1 and not stat.S_ISDIR(entry.mode):
            groups[entry.inode].append(entry.name)
    return sorted(map(sorted, groups.values()))


def load(path):
    with open(path, "rb") as file:
        return file.read()


def describe(mode, uid, gid, data, device):
    kind = TYPES[stat.S_IFMT(mode)]
    content = {"f": hashlib.sha256(data).hexdigest(), "l": os.fsdecode(data), "c": device,
               "b": device}.get(kind, "-")
    return [kind, f"{stat.S_IMODE(mode):04o}", str(uid), str(gid), content]


def listing(entries):
    return {e.name[7:]: describe(e.mode, e.uid, e.gid, e.data, f"{e.major},{e.minor}")
            for e in entries.values() if e.name.startswith("rootfs/")}


def compare(entries, tree, links, what):
    """The ramdisk has `tree`, and nothing else but what is added to every image."""
    ours = listing(entries)
    expect(ADDED - set(ours), set(), f"{what}: not added")
    for path in sorted(set(tree) | (set(ours) - ADDED)):
        expect(ours.get(path), tree.get(path), f"{what}: {path}")
    expect([[name[7:] for name in names] for names in linked(entries)],
           sorted(map(sorted, links)), f"{what}: hard links")


def corpus(case, ramdisk):
    entries, facts = read_ramdisk(load(ramdisk)), json.loads(load(f"{case}/case.json"))
    rows = [line.split("\t") for line in os.fsdecode(load(f"{case}/tree.txt")).splitlines()]
    compare(entries, {row[0]: row[1:] for row in rows}, facts.get("hardlinks", []), case)
    wanted = {"cmd": facts["argv"], "env": facts["env"], "rootfs": []}
    if facts["workdir"]:
        wanted["workdir"] = [facts["workdir"]]
    if facts["user"]:
        wanted["user"] = [f"{facts['uid']}:{facts['gid']}"]
    top = {name: e.data.decode().split("\n")[:-1] for name, e in entries.items() if "/" not in name}
    if "user" in top:  # the case does not list further groups
        top["user"] = [":".join(top["user"][0].split(":")[:2])]
    expect(top, wanted, case)


def member(word):
    text, *settings = word.split(",")
    info, data = tarfile.TarInfo(text), b""
    if "->" in text:
        info.type, (info.name, info.linkname) = tarfile.SYMTYPE, text.split("->")
    elif "=>" in text:
        info.type, (info.name, info.linkname) = tarfile.LNKTYPE, text.split("=>")
    elif text.endswith("/"):
        info.type = tarfile.DIRTYPE
    elif text.endswith("|"):
        info.type, info.name = tarfile.FIFOTYPE, text[:-1]
    else:
        info.name, _, content = text.partition("=")
        data = os.fsencode(content.replace("\\n", "\n").replace("\\c", ","))
    info.size, info.mode = len(data), 0o755 if info.isdir() else 0o644
    for key, value in (setting.split("=", 1) for setting in settings):
        if key in ("mode", "uid", "gid", "mtime", "devmajor", "devminor", "size"):
            setattr(info, key, int(value, 8 if key == "mode" else 10))
        elif key == "type":
            info.type = value.encode()
        else:
            value = os.fsdecode(bytes.fromhex(value[2:])) if value.startswith("0x") else value
            info.pax_headers[key] = value.replace("\\c", ",")
    return info, data


def make_tar(layer):
    if layer.startswith("@"):
        return load(layer[1:])
    return b"".join(info.tobuf(tarfile.PAX_FORMAT) + data + bytes(-len(data) % 512)
                    for info, data in map(member, layer.split())) + bytes(1024)


def save(path, data):
    os.makedirs(os.path.dirname(path) or ".", exist_ok=True)
    with open(path, "wb") as file:
        file.write(data if isinstance(data, bytes) else json.dumps(data).encode())


def extend(path, empty, key, item):
    value = json.loads(load(path)) if os.path.exists(path) else empty
    (value[key] if key else value).append(item)
    save(path, value)


def make_layout(out, tars, form="oci", pack="gzip", platform="linux/amd64", tag="app:latest",
                digest="sha256", config='{"Cmd": ["/app"]}'):
    def name(data):
        return f"{digest}:{hashlib.new(digest, data).hexdigest()}"

    def blob(data, kind):
        save(f"{out}/blobs/{name(data).replace(':', '/')}", data)
        return {"mediaType": MEDIA + kind, "digest": name(data), "size": len(data)}

    blobs = [gzip.compress(tar, 1, mtime=0) if pack == "gzip" else tar for tar in tars]
    if pack not in ("gzip", "none"):  # any command that compresses
        blobs = [subprocess.run(pack, shell=True, input=tar, stdout=subprocess.PIPE,
                                check=True).stdout for tar in tars]
    settings = json.dumps({
        **dict(zip(("os", "architecture", "variant"), platform.split("/"))),
        "config": json.loads(config),
        "rootfs": {"type": "layers", "diff_ids": [name(tar) for tar in tars]}}).encode()
    if form == "docker":
        paths = [f"{name(data)[7:19]}/layer.tar" for data in blobs]
        for path, data in zip(paths + [name(settings)[7:] + ".json"], blobs + [settings]):
            save(f"{out}/{path}", data)
        extend(f"{out}/manifest.json", [], None,
               {"Config": name(settings)[7:] + ".json", "RepoTags": [tag], "Layers": paths})
        return
    kind = "layer.v1.tar" + ("+gzip" if pack == "gzip" else "")
    manifest = {"schemaVersion": 2, "config": blob(settings, "config.v1+json"),
                "layers": [blob(data, kind) for data in blobs]}
    entry = blob(json.dumps(manifest).encode(), "manifest.v1+json")
    entry["annotations"] = {"org.opencontainers.image.ref.name": tag}
    extend(f"{out}/index.json", {"schemaVersion": 2, "manifests": []}, "manifests", entry)
    save(f"{out}/oci-layout", {"imageLayoutVersion": "1.0.0"})


def make(out, *words):
    keys = ("form", "pack", "platform", "tag", "digest", "config")
    options = [word for word in words if word.partition("=")[0] in keys]
    tars = [make_tar(word) for word in words if word not in options]
    options = dict(word.split("=", 1) for word in options)
    if not out.endswith(".tar"):
        make_layout(out, tars, **options)
        return
    with tempfile.TemporaryDirectory() as layout:
        make_layout(layout, tars, **options)
        with tarfile.open(out, "w", format=tarfile.GNU_FORMAT) as archive:
            for name in sorted(os.listdir(layout)):
                archive.add(f"{layout}/{name}", name)


def random_layer(rng, made):
    """Few names, so that entries collide. Rootless umoci needs modes that let the owner in."""
    def path():
        return "/".join(rng.choices(("a", "b", "a-b", "a.c"), k=rng.choice((1, 1, 2, 2, 3))))

    words = []
    for _ in range(rng.randint(1, 7)):
        name, kind = path(), rng.choices("dflhwo", (5, 5, 2, 2, 3, 1))[0]
        parent, base = os.path.split(name)
        if parent and rng.random() < 0.8:
            parts = parent.split("/")
            words += ["/".join(parts[:n + 1]) + "/" for n in range(len(parts))][rng.random() < 0.3:]
        if kind == "d":
            words.append(f"{name}/,mode={rng.choice((700, 750, 755, 1777))}")
        elif kind == "f":
            words.append(f"{name}={rng.getrandbits(20)},mode={rng.choice((600, 644, 755))}")
            made.append(name)
        elif kind == "l":
            words.append(f"{name}->{rng.choice(('', '/', '../', '../../'))}{path()}")
        elif kind == "h" and made:
            # umoci removes what a link replaces before it looks for the target.
            words.append(f"{os.path.join(parent, f'h{rng.getrandbits(30)}')}=>{made[-1]}")
        elif kind in "wo":
            words.append(os.path.join(parent, ".wh." + (base if kind == "w" else ".wh..opq")))
    return " ".join(words)


def disk_tree(root):
    tree, inodes = {}, collections.defaultdict(list)
    for folder, folders, files in os.walk(root):
        for path in (f"{folder}/{name}" for name in folders + files):
            mode, name = os.lstat(path).st_mode, os.path.relpath(path, root)
            data = os.fsencode(os.readlink(path)) if stat.S_ISLNK(mode) else b""
            if stat.S_ISREG(mode):
                data = load(path)
                inodes[os.lstat(path).st_ino].append(name)
            tree[name] = describe(mode, 0, 0, data, None)
    return tree, [names for names in inodes.values() if len(names) > 1]


def stacks(first, count, *options):
    """Both must refuse a stack, or both must flatten it alike."""
    flattened, rootless = 0, ["--rootless"] if os.geteuid() != 0 else []
    for seed in range(int(first), int(first) + int(count)):
        rng, made = random.Random(seed), []
        layers = [random_layer(rng, made) for _ in range(rng.randint(2, 4))]
        for old in ("layout", "root"):
            shutil.rmtree(old, ignore_errors=True)
        make("layout", "tag=t", *layers)
        ours = subprocess.run(["cpio-mkramdisk", *options, "layout"], capture_output=True)
        theirs = subprocess.run(["umoci", "raw", "unpack", *rootless, "--image", "layout:t", "root"],
                                capture_output=True, umask=0o022)
        what = f"seed {seed}, layers {layers}"
        expect(ours.returncode, int(theirs.returncode != 0), f"{what}: {ours.stderr} {theirs.stderr}")
        if ours.returncode == 0:
            compare(read_ramdisk(ours.stdout), *disk_tree("root"), what)
            flattened += 1
    expect(flattened * 3 > int(count), True, f"only {flattened} stacks were valid")
    print(f"{flattened} of {count} stacks flattened alike, and both refused the others")


def scale(out, layers, directories, files):
    """Each layer has that many directories of that many small files."""
    template = bytearray(member("=12345678")[0].tobuf(tarfile.USTAR_FORMAT))
    template[148:156] = b" " * 8
    base = sum(template)

    def entry(number, index):
        name = b"l%d/d%d/f%d" % (number, index // int(files), index * 7919 % 1000003)
        return (name + template[len(name):148] + b"%06o\0 " % (base + sum(name)) + template[156:]
                + (b"%08d" % index).ljust(512, b"\0"))

    def layer(number):
        count = int(directories) * int(files)
        return b"".join(entry(number, index) for index in range(count)) + bytes(1024)

    make_layout(out, [layer(number) for number in range(int(layers))])


def show(ramdisk):
    for path, fields in listing(read_ramdisk(load(ramdisk))).items():
        sys.stdout.buffer.write(os.fsencode(" ".join([path] + fields) + "\n"))


COMMANDS = {
    "list": show,
    "cat": lambda ramdisk, name: sys.stdout.buffer.write(read_newc(load(ramdisk))[name].data),
    "tar": lambda out, layer: save(out, make_tar(layer)),
    "make": make, "corpus": corpus, "stacks": stacks, "scale": scale,
}

if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in COMMANDS:
        sys.exit(__doc__)
    COMMANDS[sys.argv[1]](*sys.argv[2:])
