"""Stands in for an enclave's parent instance: a vhost-user vsock device for QEMU.

usage: vsock-parent.py LOG REPLY QEMU [ARGUMENT]...

Runs QEMU with such a device added, over a socket pair. It accepts any connection from the guest,
answers data with the bytes REPLY (in hex), and writes "CID:PORT DATA" to LOG for each.
"""
import mmap
import os
import select
import socket
import struct
import subprocess
import sys

GET_FEATURES, SET_MEM_TABLE, SET_VRING_NUM, SET_VRING_ADDR = 1, 5, 8, 9
GET_VRING_BASE, SET_VRING_KICK, SET_VRING_CALL = 11, 12, 13
GET_PROTOCOL_FEATURES, GET_CONFIG = 15, 24
VERSION_1, PROTOCOL_FEATURES, PROTOCOL_CONFIG = 1 << 32, 1 << 30, 1 << 9
REQUEST, RESPONSE, RESET, SHUTDOWN, DATA = 1, 2, 3, 4, 5
PACKET = struct.Struct("<QQIIIHHIII")
GUEST_CID = 16


class Memory:
    """The guest's memory, by its physical addresses or by those that it has in QEMU."""

    def __init__(self, table, fds):
        self.regions = []
        for i, fd in enumerate(fds):
            physical, size, in_qemu, offset = struct.unpack_from("<QQQQ", table, 8 + 32 * i)
            view = memoryview(mmap.mmap(fd, offset + size))[offset:]
            self.regions.append(({"physical": physical, "qemu": in_qemu}, view))

    def at(self, space, address):
        for starts, view in self.regions:
            if 0 <= address - starts[space] < len(view):
                return view[address - starts[space]:]
        raise ValueError(f"no memory at {address:#x}")


class Queue:
    def __init__(self):
        self.size = self.done = 0
        self.addresses = self.kick = self.call = None

    def next_buffers(self, memory):
        """The buffers of the next chain of descriptors, or None."""
        table, _, available = (memory.at("qemu", a) for a in self.addresses)
        if struct.unpack_from("<H", available, 2)[0] == self.done & 0xFFFF:
            return None
        self.head = index = struct.unpack_from("<H", available, 4 + 2 * (self.done % self.size))[0]
        buffers, flags = [], 1
        while flags & 1:
            address, size, flags, index = struct.unpack_from("<QIHH", table, 16 * index)
            buffers.append(memory.at("physical", address)[:size])
        return buffers

    def give_back(self, memory, written):
        used = memory.at("qemu", self.addresses[1])
        struct.pack_into("<II", used, 4 + 8 * (self.done % self.size), self.head, written)
        self.done += 1
        used[2:4].cast("H")[0] = self.done & 0xFFFF
        os.write(self.call, struct.pack("<Q", 1))


class Device:
    def __init__(self, log, reply):
        self.log, self.reply = log, reply
        self.memory = None
        self.queues = self.to_guest, self.from_guest = Queue(), Queue()
        self.waiting = []

    def control(self, request, body, fds):
        """Handles one vhost-user request, and returns the answer if it has one."""
        if request == GET_FEATURES:
            return struct.pack("<Q", VERSION_1 | PROTOCOL_FEATURES)
        if request == GET_PROTOCOL_FEATURES:
            return struct.pack("<Q", PROTOCOL_CONFIG)
        if request == GET_CONFIG:
            return body[:12] + struct.pack("<Q", GUEST_CID)
        if request == GET_VRING_BASE:
            self.memory = None
            return body
        if request == SET_MEM_TABLE:
            self.memory = Memory(body, fds)
        elif request == SET_VRING_NUM:
            self.queues[body[0]].size = struct.unpack_from("<I", body, 4)[0]
        elif request == SET_VRING_ADDR:
            self.queues[body[0]].addresses = struct.unpack_from("<QQQ", body, 8)
        elif request == SET_VRING_KICK:
            self.queues[body[0]].kick = fds[0]
        elif request == SET_VRING_CALL:
            self.queues[body[0]].call = fds[0]
        return None

    def answer(self, packet):
        source, target, source_port, port, size, kind, operation, *_ = PACKET.unpack_from(packet)
        data = self.reply if operation == DATA else b""
        if operation == DATA:
            print(f"{target}:{port} {packet[PACKET.size:][:size].hex()}", file=self.log, flush=True)
        operation = {REQUEST: RESPONSE, DATA: DATA, SHUTDOWN: RESET}.get(operation)
        if operation:
            header = (target, source, port, source_port, len(data), kind, operation, 0, 4096, 0)
            self.waiting.append(PACKET.pack(*header) + data)

    def exchange(self):
        if not self.memory or not all(q.kick and q.call for q in self.queues):
            return
        while buffers := self.from_guest.next_buffers(self.memory):
            self.answer(b"".join(buffers))
            self.from_guest.give_back(self.memory, 0)
        while self.waiting and (buffers := self.to_guest.next_buffers(self.memory)):
            rest = packet = self.waiting.pop(0)
            for buffer in buffers:
                part, rest = rest[:len(buffer)], rest[len(buffer):]
                buffer[:len(part)] = part
            self.to_guest.give_back(self.memory, len(packet))


def serve(link, device):
    while True:
        if select.select([link], [], [], 0.01)[0]:
            header, fds, _, _ = socket.recv_fds(link, 12, 8)
            if not header:
                return
            request, _, size = struct.unpack("<III", header)
            body = link.recv(size, socket.MSG_WAITALL) if size else b""
            answer = device.control(request, body, fds)
            if answer is not None:
                link.sendall(struct.pack("<III", request, 5, len(answer)) + answer)
        device.exchange()


def main(log, reply, *qemu):
    ours, theirs = socket.socketpair()
    theirs.set_inheritable(True)
    machine = subprocess.Popen([
        *qemu,
        "-object", f"memory-backend-memfd,id=ram,share=on,size={qemu[qemu.index('-m') + 1]}",
        "-machine", "microvm,acpi=on,rtc=on,memory-backend=ram",
        "-global", "virtio-mmio.force-legacy=false",
        "-chardev", f"socket,id=parent,fd={theirs.fileno()}",
        "-device", "vhost-user-vsock-device,chardev=parent",
    ], close_fds=False)
    theirs.close()
    try:
        with open(log, "w") as stream:
            serve(ours, Device(stream, bytes.fromhex(reply)))
        return machine.wait()
    finally:
        machine.kill()


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
