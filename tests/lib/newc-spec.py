"""Writes a newc archive with exactly the entries given, however odd.

usage: newc-spec.py ENTRY...

An ENTRY is "TYPE NAME [KEY=VALUE]...". TYPE is one of f d l c b p s, or "trailer" alone. The keys
are mode (octal), uid, gid, mtime, ino, nlink, major, minor, and data, which is a file's contents
or a link's target. Names and data take backslash escapes.
"""
import sys

TYPES = {"f": 0o100644, "d": 0o40755, "l": 0o120777, "c": 0o20600, "b": 0o60600, "p": 0o10600,
         "s": 0o140600}


def unescape(text):
    return text.encode().decode("unicode_escape").encode("latin-1")


def padded(data):
    return data + bytes(-len(data) % 4)


def record(name, mode=0, data=b"", ino=0, uid=0, gid=0, nlink=1, mtime=0, major=0, minor=0):
    fields = (ino, mode, uid, gid, nlink, mtime, len(data), 0, 0, major, minor, len(name) + 1, 0)
    return padded(b"070701" + b"%08x" * 13 % fields + name + b"\0") + padded(data)


def entry(text):
    if text == "trailer":
        return record(b"TRAILER!!!")
    kind, name, *settings = text.split(" ")
    keys = dict(setting.split("=", 1) for setting in settings)
    mode = TYPES[kind]
    if "mode" in keys:
        mode = mode & ~0o7777 | int(keys.pop("mode"), 8)
    data = unescape(keys.pop("data", ""))
    return record(unescape(name), mode, data, **{key: int(value) for key, value in keys.items()})


if __name__ == "__main__":
    sys.stdout.buffer.write(b"".join(map(entry, [*sys.argv[1:], "trailer"])))
