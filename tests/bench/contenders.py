"""The ways to join many groups, behind one interface."""
import ipaddress
import random
import select
import socket
import struct
import subprocess
import time

from rig import CUT_OFF, FIRST, TOOLS, netns, process_bytes


class Igmphd:
    label, options, version = "igmphd", [], 1

    def __init__(self, count):
        self.count, self.last = count, str(ipaddress.ip_address(FIRST) + count - 1)

    def groups(self, order):
        return [f"{FIRST}+{self.count}"]

    def prepare(self, host):
        self.host = host.start(f"[Interface eth0]\nProtocol=v{self.version}")
        self.to_join, self.to_leave = self.groups(1), self.groups(2)

    def join(self):
        self.joiner = self.host.background("join", "-i", "eth0", *self.options, *self.to_join)

    def refusal(self):
        return self.joiner.communicate()[1] if self.joiner.wait() else None

    def leave(self):
        self.host.ctl("leave", "-i", "eth0", *self.to_leave)
        return True

    def has_exited(self):
        return self.host.process.poll() is not None

    def own_bytes(self):
        return process_bytes(self.host.process.pid) + (self.host.runtime / "state").stat().st_size


class Version2(Igmphd):
    label, version = "igmphd v2", 2


class Version3(Igmphd):
    label, version = "igmphd v3", 3


class Channels(Version3):
    """Each group has one source, which costs the most memory for a pair."""
    label = "igmphd v3, with a source"

    def groups(self, order):
        return [f"198.51.100.7@{FIRST}+{self.count}"]


class Crowded(Version3):
    """Each group has 1,000 sources or more. It is the last source that is watched for."""

    def __init__(self, count):
        self.sources = 1024 if count % 1024 == 0 else 1000
        self.count, self.last = count, str(ipaddress.ip_address("10.0.0.0") + self.sources - 1)

    def groups(self, order):
        return [f"{ipaddress.ip_address('10.0.0.0') + i}@{FIRST}+{self.count // self.sources}"
                for i in range(self.sources)]


class Scattered(Igmphd):
    label = "igmphd, scattered"

    def __init__(self, count):
        self.count = count
        self.numbers = random.Random(1).sample(range(0xE9000000, 0xF0000000), count)
        self.last = str(ipaddress.ip_address(max(self.numbers)))

    def groups(self, order):
        random.Random(order).shuffle(self.numbers)
        path = self.host.folder / f"list{order}"
        path.write_text("\n".join(socket.inet_ntoa(struct.pack("!I", n)) for n in self.numbers))
        return ["-f", path]


class Delivered(Igmphd):
    label, options = "igmphd --deliver", ["--deliver"]

    def join(self):
        """Its reports leave before the kernel's joins are done, so this waits for both."""
        super().join()
        self.joiner.wait()


class Kernel(Igmphd):
    label = "kernel"

    def prepare(self, host):
        # Twenty to a socket would take more descriptors than a process usually may have.
        self.host, self.process, self.per_socket = host, None, max(20, self.count // 10000 + 1)
        host.sysctl("ipv4/igmp_max_memberships", self.per_socket)

    def join(self):
        self.process = self.host.spawn(TOOLS / "kernel_join", "eth0", self.count, self.per_socket,
                                       stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                                       stderr=subprocess.DEVNULL, bufsize=0)

    def refusal(self):
        return None

    def has_exited(self):
        return self.process.poll() is not None

    def leave(self):
        self.process.stdout.readline()
        self.process.stdin.write(b"\n")
        return bool(select.select([self.process.stdout], [], [], CUT_OFF)[0])

    def own_bytes(self):
        return process_bytes(self.process.pid) if self.process else 0


class KernelVersion3(Kernel):
    label, version = "kernel v3", 3


class Smcroute(Kernel):
    label = "smcroute"

    def prepare(self, host):
        self.host, self.socket = host, host.folder / "smcroute.sock"
        self.process = host.spawn("smcrouted", "-n", "-N", "-l", "err", "-f", "/dev/null", "-u",
                                  self.socket, "-P", host.folder / "pid", stderr=subprocess.DEVNULL)
        netns.wait_for(self.socket.exists)

    def control(self, verb):
        blocks = ipaddress.summarize_address_range(*map(ipaddress.ip_address, (FIRST, self.last)))
        script = " && ".join(f"smcroutectl -u {self.socket} {verb} eth0 {b}" for b in blocks)
        return self.host.spawn("sh", "-c", script, stdout=subprocess.DEVNULL,
                               stderr=subprocess.DEVNULL)

    def join(self):
        self.control("join")

    def leave(self):
        until = time.monotonic() + CUT_OFF
        leaver = self.control("leave")
        while leaver.poll() is None or self.host.proc("igmp").count("\n") > 10:
            if time.monotonic() > until:
                return False
            time.sleep(0.002 if leaver.poll() is None else 0.2)
        return True


MILLION = 1 << 20
SHAPES = {"contiguous": Igmphd, "scattered": Scattered}
