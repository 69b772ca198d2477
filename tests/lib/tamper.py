#!/usr/bin/env python3
"""usage: tamper.py IMAGE FAULT

Puts one fault into a SquashFS image whose tables are not compressed. The image has the files
"alpha" and "bravo", which are smaller than a block, and a directory with an index.
"""

import struct
import sys

path, fault = sys.argv[1:]
with open(path, "rb") as file:
    image = bytearray(file.read())
inodes, listings, _, exports = struct.unpack_from("<4Q", image, 64)


def entry(name):
    return image.index(name, listings) - 8


def inode(size):
    """That of the plain file of this size."""
    at = inodes
    while True:
        at = image.index(struct.pack("<I", size), at + 1)
        if image[at - 28:at - 26] == b"\2\0":
            return at - 28


def add(form, at, amount):
    struct.pack_into(form, image, at, struct.unpack_from(form, image, at)[0] + amount)


def split_frames():
    """The owners' table, which is last, becomes two zstd frames of raw blocks."""
    ids = struct.unpack_from("<Q", image, 48)[0]
    start = struct.unpack_from("<Q", image, ids)[0]
    data = image[start + 2:ids]
    frames = b"".join(b"\x28\xb5\x2f\xfd\x20" + bytes([len(part), len(part) << 3 | 1, 0, 0]) + part
                      for part in (data[:2], data[2:]))
    table = struct.pack("<H", len(frames)) + frames
    image[start:ids + 8] = table + struct.pack("<Q", start)
    struct.pack_into("<QQ", image, 40, start + len(table) + 8, start + len(table))


alpha, bravo = entry(b"alpha"), entry(b"bravo")
if fault == "order":
    image[bravo + 8] = ord("A")
elif fault == "twice":
    image[bravo + 8:bravo + 13] = b"alpha"
elif fault == "slash":
    image[bravo + 10] = ord("/")
elif fault == "number":
    image[bravo + 2:bravo + 4] = image[alpha + 2:alpha + 4]
elif fault == "inode":
    image[bravo:bravo + 2] = image[alpha:alpha + 2]
elif fault == "type":
    image[bravo + 4] = 9
elif fault == "frames":
    split_frames()
elif fault == "mode":
    image[inode(1111) + 3] |= 0x20
elif fault == "owner":
    image[inode(1111) + 4] = 9
elif fault == "tail":
    add("<I", inode(1111) + 24, 100000)
elif fault == "export":
    number = struct.unpack_from("<I", image, inode(1111) + 12)[0]
    add("<Q", struct.unpack_from("<Q", image, exports)[0] + 2 + 8 * (number - 1), 1)
elif fault == "index":
    add("<I", image.index(b"long-name-", inodes, listings) - 8, 1)
elif fault == "flags":
    add("<H", 24, 0x210)
else:
    sys.exit(__doc__)
with open(path, "wb") as file:
    file.write(image)
