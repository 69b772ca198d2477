"""usage: signed.py eif|manifest|pfm|socman FILE PUBLIC_KEY

Checks one P-384 signature in a file, with no code of bootseal's. For socman it is the owner's
signature over the image list, in the 1.x layout.
"""
import hashlib
import pathlib
import struct
import sys

import cbor2
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, utils


def der(raw):
    return utils.encode_dss_signature(*(int.from_bytes(n, "big") for n in (raw[:48], raw[48:])))


def eif(data):
    measured, offset = hashlib.sha384(), 548
    while offset < len(data):
        kind, _, size = struct.unpack_from(">HHQ", data, offset)
        section = data[offset + 12 : offset + 12 + size]
        offset += 12 + size
        if kind in (1, 2, 3):
            measured.update(section)
        elif kind == 4:
            protected, _, payload, raw = cbor2.loads(bytes(cbor2.loads(section)[0]["signature"]))
    pcr0 = hashlib.sha384(bytes(48) + measured.digest()).digest()
    if bytes(cbor2.loads(payload)["register_value"]) != pcr0:
        sys.exit("the signature is for another PCR0")
    return der(raw), cbor2.dumps(["Signature1", protected, b"", payload])


def manifest(data):
    total, slot = struct.unpack_from("<H6xH", data)
    signature = data[total - slot :]
    return signature[: signature[1] + 2], data[: total - slot]


def socman(data):
    words = struct.unpack_from("<24I", data, 5452)
    return der(struct.pack(">24I", *words)), data[7168:14284]


reader = {"eif": eif, "manifest": manifest, "pfm": manifest, "socman": socman}[sys.argv[1]]
key = serialization.load_pem_public_key(pathlib.Path(sys.argv[3]).read_bytes())
key.verify(*reader(pathlib.Path(sys.argv[2]).read_bytes()), ec.ECDSA(hashes.SHA384()))
