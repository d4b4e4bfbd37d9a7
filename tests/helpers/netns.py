"""Private network namespaces, and taps on their links."""
import contextlib
import ctypes
import json
import mmap
import os
import socket
import struct
import subprocess
import time
from pathlib import Path

from frames import V1_REPORT, Frame

NEWNS, NEWUSER, NEWNET = 0x20000, 0x10000000, 0x40000000
libc = ctypes.CDLL(None, use_errno=True)


def checked(result):
    if result < 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def isolate():
    """Leaves the machine's network for good, as root of a user namespace of our own."""
    if os.environ.get("IGMPH_ISOLATED"):
        return  # a worker of xdist, whose parent has done it
    uid, gid = os.getuid(), os.getgid()
    checked(libc.unshare(NEWUSER | NEWNS | NEWNET))
    for name, text in ("setgroups", "deny"), ("uid_map", f"0 {uid} 1"), ("gid_map", f"0 {gid} 1"):
        Path("/proc/self", name).write_text(text)
    os.environ["IGMPH_ISOLATED"] = "1"
    os.environ["PATH"] += ":/usr/sbin:/sbin"


def wait_for(condition, timeout=15, pause=0.02):
    """Returns the condition's first true value."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still false after {timeout} s"
        time.sleep(pause)
        pause = min(pause * 1.3, 0.2)
    return value


def open_current():
    return os.open("/proc/thread-self/ns/net", os.O_RDONLY)


class Netns:
    def __init__(self, cleanup):
        self.cleanup = cleanup
        home = open_current()
        checked(libc.unshare(NEWNET))
        self.fd = open_current()
        cleanup.callback(os.close, self.fd)
        checked(libc.setns(home, NEWNET))
        os.close(home)
        self.path = f"/proc/{os.getpid()}/fd/{self.fd}"
        if os.path.exists("/proc/sys/net/ipv6"):
            self.sysctl("ipv6/conf/default/disable_ipv6", 1)
        self.sysctl("ipv4/conf/all/rp_filter", 0)
        self.sysctl("ipv4/conf/default/rp_filter", 0)

    @contextlib.contextmanager
    def entered(self):
        home = open_current()
        checked(libc.setns(self.fd, NEWNET))
        try:
            yield
        finally:
            checked(libc.setns(home, NEWNET))
            os.close(home)

    def run(self, *command, check=True, **options):
        options.setdefault("text", True)
        if "input" not in options:
            options.setdefault("stdin", subprocess.DEVNULL)
        with self.entered():
            done = subprocess.run([str(word) for word in command], capture_output=True,
                                  timeout=120, **options)
        assert not check or done.returncode == 0, done.stderr
        return done

    def spawn(self, *command, **options):
        options.setdefault("stdin", subprocess.DEVNULL)
        with self.entered():
            process = subprocess.Popen([str(word) for word in command], **options)
        self.cleanup.enter_context(process)
        self.cleanup.callback(process.kill)
        return process

    def ip(self, *lines):
        self.run("ip", "-batch", "-", input="\n".join(lines) + "\n")

    def link(self, name):
        return json.loads(self.run("ip", "-d", "-j", "link", "show", name).stdout)[0]

    def sysctl(self, name, value):
        with self.entered():
            Path("/proc/sys/net", name).write_text(str(value))

    def proc(self, name):
        with self.entered():
            return Path("/proc/thread-self/net", name).read_bytes().decode(errors="replace")

    def socket(self, *kind):
        with self.entered():
            return self.cleanup.enter_context(socket.socket(*kind))

    def filter(self, name="eth0"):
        """The static entries of a link's multicast filter."""
        rows = (line.split() for line in self.proc("dev_mcast").splitlines())
        return {bytes.fromhex(row[4]).hex(":") for row in rows if row[1] == name and row[3] == "1"}

    def kernel_groups(self, name="eth0"):
        """The kernel's own memberships, apart from 224.0.0.1, and how many sockets hold each."""
        found, here = {}, False
        for line in self.proc("igmp").splitlines()[1:]:
            words = line.replace(":", " ").split()
            if not line.startswith("\t"):
                here = words[1] == name
            elif here and words[0] != "010000E0":
                found[socket.inet_ntoa(bytes.fromhex(words[0])[::-1])] = int(words[1])
        return found

    def kernel_sources(self, name="eth0"):
        """The (source, group) pairs that some socket has asked the kernel for."""
        rows = (line.split() for line in self.proc("mcfilter").splitlines()[1:])
        return {tuple(socket.inet_ntoa(bytes.fromhex(word[2:])) for word in (row[3], row[2]))
                for row in rows if row[1] == name and row[4] != "0"}

    def accepts_all(self, name="eth0"):
        return self.link(name)["allmulti"] > 0

    def listen(self, port=5000):
        """A program that only binds the port."""
        listener = self.socket(socket.AF_INET, socket.SOCK_DGRAM)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(("", port))
        listener.settimeout(10)
        return listener

    def kernel_join(self, group, name="eth0", source=None):
        member = self.socket(socket.AF_INET, socket.SOCK_DGRAM)
        with self.entered():
            request = struct.pack("I0L", socket.if_nametoindex(name))
        for address in filter(None, (group, source)):
            request += struct.pack("H2x4s120x", socket.AF_INET, socket.inet_aton(address))
        join_group, join_source_group = 42, 46
        member.setsockopt(socket.IPPROTO_IP, join_source_group if source else join_group, request)
        return member

    def tap(self, name, capacity=4096, size=256):
        return Tap(self, name, capacity, size)


class Tap:
    """Sends frames on a link, and keeps the IPv4 frames that arrive there, with their times.

    A ring is used because net.core.rmem_max would cap a plain socket's buffer.
    """

    def __init__(self, netns, name, capacity, size):
        self.size, self.capacity, self.next, self.kept = size, capacity, 0, []
        self.socket = netns.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
        sol_packet, rx_ring, version, ignore_outgoing = 263, 5, 10, 23
        self.socket.setsockopt(sol_packet, version, 1)
        self.socket.setsockopt(sol_packet, ignore_outgoing, 1)
        self.socket.setsockopt(sol_packet, rx_ring,
                               struct.pack("4I", 65536, capacity * size // 65536, size, capacity))
        self.ring = netns.cleanup.enter_context(mmap.mmap(self.socket.fileno(), capacity * size))
        self.socket.bind((name, 3))

    def send(self, *frames):
        self.socket.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)  # left by a link that was down
        for frame in frames:
            self.socket.send(frame)

    def frames(self):
        while self.ring[(at := self.next * self.size)] & 1:
            _, _, length, start, _, seconds, nanos = struct.unpack_from("IIIHHII", self.ring, at)
            raw = self.ring[at + start:at + start + length]
            if raw[12:14] == b"\x08\0":
                self.kept.append(Frame(seconds + nanos / 1e9, raw))
            self.ring[at:at + 4] = bytes(4)
            self.next = (self.next + 1) % self.capacity
        return self.kept

    def close(self):
        self.ring.close()
        self.socket.close()

    def clear(self):
        self.frames().clear()

    def reports(self, group=None, kind=V1_REPORT):
        return [f for f in self.frames() if f.kind == kind and group in (None, f.group)]

    def reported(self, kind=V1_REPORT):
        return {frame.group for frame in self.reports(kind=kind)}

    def await_reports(self, groups, kind=V1_REPORT, timeout=15):
        wait_for(lambda: self.reported(kind) >= set(groups), timeout)
