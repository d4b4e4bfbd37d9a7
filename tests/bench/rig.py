"""One host on one veth pair, and the instruments that the benchmark reads."""
import contextlib
import ctypes
import os
import select
import socket
import struct
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "helpers"))
import frames  # noqa: E402
import netns  # noqa: E402
from lab import BUILD, Lab  # noqa: E402

CUT_OFF = 20
FIRST = "239.0.0.0"
TOOLS = BUILD / "tests/bench"
netns.isolate()


@contextlib.contextmanager
def new_lab():
    """Its files are on a tmpfs, as /run is."""
    with tempfile.TemporaryDirectory(prefix="igmph") as folder, contextlib.ExitStack() as cleanup:
        netns.checked(netns.libc.mount(b"tmpfs", folder.encode(), b"tmpfs", 0, None))
        cleanup.callback(netns.libc.umount2, folder.encode(), 2)
        lab = Lab(cleanup, Path(folder))
        yield lab
        lab.finish()


def add_links(lab, host, count):
    host.ip(*(f"link add e{i} type veth peer name w{i} netns {lab.far.path}\nlink set e{i} up"
              for i in range(count)))
    lab.far.ip(*(f"link set w{i} up" for i in range(count)))
    host.await_up(f"e{count - 1}")
    time.sleep(2)


def kernel_bytes():
    lines = Path("/proc/meminfo").read_text().splitlines()
    return next(int(line.split()[1]) * 1024 for line in lines if line.startswith("Slab:"))


def settled_kernel_bytes():
    """The kernel frees a namespace long after it was let go."""
    before = None
    for _ in range(40):
        now = kernel_bytes()
        if before is not None and abs(now - before) < 16384:
            break
        before = now
        time.sleep(0.5)
    return now


def process_bytes(pid, key="Anonymous"):
    rows = (line.split() for line in Path(f"/proc/{pid}/smaps_rollup").read_text().splitlines())
    return sum(int(row[1]) * 1024 for row in rows if row[0] == key + ":")


def busy_seconds():
    """A clock of the CPU time of everything but this process."""
    idle = Path("/proc/stat").read_text().split()[4:6]
    return (time.monotonic() * os.cpu_count() - sum(map(int, idle)) / os.sysconf("SC_CLK_TCK")
            - time.process_time())


class Rig:
    def __init__(self, lab, last_group, version=1):
        self.lab, self.host, self.version = lab, lab.host(), version
        lab.cable(self.host)
        self.host.sysctl("ipv4/conf/eth0/force_igmp_version", version)
        # This socket sees only the last group's reports, so watching costs the sender little.
        self.wire = lab.far.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
        last = struct.unpack("!I", socket.inet_aton(last_group))[0]
        steps = [step for offset in (range(50, 1514, 4) if version == 3 else [30])
                 for step in [(0x20, 0, 0, offset), (0x15, 0, 1, last), (6, 0, 0, 64)]]
        steps.append((6, 0, 0, 0))
        program = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *s) for s in steps))
        self.wire.setsockopt(socket.SOL_SOCKET, 26,
                             struct.pack("HP", len(steps), ctypes.addressof(program)))
        self.wire.bind(("wire0", 0x0800))

    def time_until_last_report(self, action):
        start = time.monotonic()
        action()
        seen = select.select([self.wire], [], [], CUT_OFF)[0]
        return time.monotonic() - start if seen else None

    def sent(self):
        row = next(line for line in self.host.proc("dev").splitlines() if "eth0:" in line)
        return int(row.split(":")[1].split()[9])

    def floor(self, count):
        return float(self.host.run(TOOLS / "floor", "eth0", count, "igmp").stdout)

    def query_round(self):
        """Returns the machine's CPU time, the reports sent, and the time of the latest."""
        before, busy, start = self.sent(), busy_seconds(), time.monotonic()
        self.wire.send([frames.query(), frames.query(100), frames.v3_query(100)][self.version - 1])
        time.sleep(9.5)
        count, latest = self.sent(), 9.5
        while time.monotonic() < start + latest + 0.7 and latest < CUT_OFF:
            time.sleep(0.004)
            if (now := self.sent()) != count:
                count, latest = now, time.monotonic() - start
        return max(busy_seconds() - busy, 0), count - before, latest
