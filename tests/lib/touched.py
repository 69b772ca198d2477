"""usage: touched.py INPUTS OUTPUTS < TRACE

Reads the output of `strace -f -y -e trace=%file,%network`, and fails if the program read or wrote a
file that was not declared, ran another program, or made a socket.
"""
import os
import re
import sys

# What the loader, libc and OpenSSL read in any program.
SYSTEM = re.compile(
    r"/(proc|sys)/|/dev/(null|urandom|tty)$|.*\.so(\.[0-9.]+|\.cache|\.preload)?$|"
    r"/etc/(localtime|ssl/openssl|pki/tls/openssl|crypto-policies/|selinux/)|"
    r"/usr/(lib(64)?/(locale|ssl/openssl|(.*/)?gconv)|share/(locale|zoneinfo|crypto-policies))")
LOOKS = re.compile(r"stat|access|readlink|getcwd|getxattr|listxattr")
PATH = re.compile(r'(?:<([^<>]*)>, )?"((?:[^"\\]|\\.)*)"')

inputs, outputs = ([os.path.abspath(name) for name in names.split()] for names in sys.argv[1:])
scratch = os.environ["TMPDIR"]


def within(path, names):
    return any(path == name or path.startswith(name + "/") for name in names)


def holds_output(path):
    return any(path == os.path.dirname(name) for name in outputs)


def is_temporary(path):
    """It lay beside an output, and is gone."""
    return holds_output(os.path.dirname(path)) and not os.path.lexists(path)


faults, programs = set(), 0
for line in sys.stdin:
    match = re.match(r"\d+ +(\w+)\((.*)", line)
    if not match or LOOKS.search(match[1]):
        continue
    call, arguments = match.groups()
    if call.startswith("exec"):
        programs += 1
        if programs > 1:
            faults.add("runs " + arguments)
        continue
    if call.startswith("socket"):
        faults.add("makes a socket: " + arguments)
    reads = call.startswith("open") and not re.search("O_WRONLY|O_RDWR|O_CREAT", arguments)
    for directory, name in PATH.findall(arguments):
        path = os.path.abspath(os.path.join(directory, name))
        if within(path, outputs + [scratch]) or path.startswith("/proc/self/fd/"):
            continue
        if reads:
            if not (within(path, inputs) or holds_output(path) or SYSTEM.match(path)
                    or not os.path.lexists(path)):
                faults.add("reads " + path)
        elif not (is_temporary(path) or holds_output(path) and "O_TMPFILE" in arguments):
            faults.add("writes " + path)
if programs == 0:
    faults.add("nothing was traced")
sys.exit("\n".join(sorted(faults)) or None)
