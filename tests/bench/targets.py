"""The figures that igmphd is held to. Each yields (what, target, measured, met)."""
import collections
import random
import socket
import statistics
import subprocess
import time
from pathlib import Path

from big_lists import multiplying_file
from changes import history, holds, reloads, responsiveness, sorting, wide_leaves
from checking import checking, following, reading, watch_memory
from compare import measure, seconds
from contenders import MILLION, SHAPES, Channels, Crowded, Igmphd, Kernel, Version3
from crowds import emulation, most_hosts, neighbours, zapping
from instruments import accuracy, flood, thousands
from lab import IGMPHCTL, Connection
from merging import merging, unknown_kind
from recording import growth, recording, reporting
from rig import FIRST, TOOLS, Rig, add_links, frames, netns, new_lab, process_bytes
from scanning import scanning


def fastest(kind, *counts):
    """The best of five runs of each count, since a shared machine only ever adds time."""
    runs = [[measure(kind, count, whole=False) for count in counts] for _ in range(5)]
    return [{key: min(row[key] for row in rows) for key in ("floor", "join", "leave")}
            for rows in zip(*runs)]


def joins():
    for shape, kind in SHAPES.items():
        [row] = fastest(kind, MILLION)
        yield (f"Join 2^20, {shape}", "2x the floor",
               f"{seconds(row['join'])}, {row['join'] / row['floor']:.2f}x",
               row["join"] <= 2 * row["floor"])
        yield (f"Leave 2^20, {shape}", "no slower than the join", seconds(row["leave"]),
               row["leave"] <= row["join"])
    [row] = fastest(Igmphd, 1 << 17)
    ours, least = row["join"], row["floor"]
    theirs = measure(Kernel, 1 << 17, whole=False)["join"]
    # The lead over the kernel depends on what a frame costs here, so it is shown but not held to.
    yield ("Join 2^17", "2x the floor",
           f"{seconds(ours)}, {ours / least:.2f}x; the kernel takes {theirs / ours:.0f}x as long",
           ours <= 2 * least)


def tenfold(what, kind):
    rows = fastest(kind, 10000, 100000, 1000000)
    ratios = [b[key] / a[key] for key in ("join", "leave") for a, b in zip(rows, rows[1:])]
    return (what, "12x the time",
            "join {:.1f}x and {:.1f}x, leave {:.1f}x and {:.1f}x".format(*ratios),
            max(ratios) <= 12)


def scaling():
    for shape, kind in SHAPES.items():
        yield tenfold(f"Ten times the groups, {shape}", kind)


def rounds():
    for shape, kind in SHAPES.items():
        row = measure(kind, MILLION)
        least = row["floor"]
        yield (f"Memory at 2^20, {shape}", "48 bytes each, given back",
               f"{row['memory']:.1f} bytes; {row['kept'] / 1024:.0f} KiB kept after the leave",
               row["memory"] <= 48 and row["kept"] < MILLION)
        yield (f"Query round at 2^20, {shape}", "CPU 3x the floor, all within 10 s",
               f"{seconds(row['cpu'])}, {row['cpu'] / least:.2f}x; latest at {row['latest']:.2f} s",
               row["cpu"] <= 3 * least and row["latest"] <= 10 and row["reports"] == MILLION)


def version3():
    [row] = fastest(Version3, MILLION)
    yield ("v3: join 2^20", "0.25x the floor",
           f"{seconds(row['join'])}, {row['join'] / row['floor']:.3f}x",
           row["join"] <= row["floor"] / 4)
    old, new = measure(Igmphd, MILLION), measure(Version3, MILLION)
    yield ("v3: query round at 2^20", "CPU 0.1x that of v1, all within 10 s",
           f"{seconds(new['cpu'])}, {new['cpu'] / old['cpu']:.3f}x; {new['reports']:,} frames, "
           f"the latest at {new['latest']:.2f} s",
           new["cpu"] <= old["cpu"] / 10 and new["latest"] <= 10)
    yield ("v3: memory at 2^20 groups", "24 bytes each", f"{new['memory']:.1f} bytes",
           new["memory"] <= 24)
    for shape, kind in ("one source", Channels), ("1,024 sources", Crowded):
        row = measure(kind, MILLION)
        yield (f"v3: 2^20 pairs, {shape} to a group", "48 bytes each",
               f"{row['memory']:.1f} bytes; joined in {seconds(row['join'])}", row["memory"] <= 48)
    for shape, kind in ("one source", Channels), ("1,000 sources", Crowded):
        yield tenfold(f"v3: ten times the pairs, {shape} to a group", kind)


def playlists():
    """A playlist has shuffled groups, each with a title line. It is timed until `join --dry-run`
    starts to print, and its memory is the peak of igmphctl."""
    def read(folder, lines):
        path = folder / "list.m3u"
        groups = frames.groups(FIRST, lines)[::2]
        random.Random(1).shuffle(groups)
        path.write_text("".join(f"#EXTINF:-1,Channel {i}\nudp://@{group}:1234\n"
                                for i, group in enumerate(groups)))
        start = time.monotonic()
        with subprocess.Popen([IGMPHCTL, "join", "--dry-run", "-f", path], stdout=subprocess.PIPE,
                              stderr=subprocess.DEVNULL) as reader:
            reader.stdout.read(1)
            took, status = time.monotonic() - start, Path(f"/proc/{reader.pid}/status").read_text()
            reader.kill()
        return took, int(status.split("VmHWM:")[1].split()[0]) / 1024

    with new_lab() as lab:
        small, large = (min(read(lab.folder, n) for _ in range(3)) for n in (100000, 1000000))
    ratios = large[0] / small[0], large[1] / small[1]
    yield ("Read a playlist of a million lines, with names", "12x of what 100,000 take",
           f"{seconds(large[0])}, {ratios[0]:.1f}x; {large[1]:.0f} MiB, {ratios[1]:.1f}x",
           max(ratios) <= 12)


def multiplying():
    """Each file has 1,024 sources for very many groups. It is read under a cap of 400 MB."""
    with new_lab() as lab:
        for kind in "csv", "sdp", "smcroute":
            (path := lab.folder / kind).write_text(multiplying_file(kind))
            start = time.monotonic()
            done = subprocess.run(["prlimit", "--as=400000000", IGMPHCTL, "join", "--dry-run", "-f",
                                   path], capture_output=True, text=True)
            took = time.monotonic() - start
            yield (f"Refuse a multiplying {kind} file of {path.stat().st_size // 1000} kB",
                   "2 s, naming the limit", seconds(took), took <= 2 and "limit" in done.stderr)


def singles():
    """Each join is a call of its own, which is saved and logged to a file. While a client's calls
    come less than 100 µs apart, the daemon polls for the next one instead of sleeping. The echo
    shows what a round trip between two processes costs on this machine."""
    calls = [Connection.encode("Join", {"interface": "eth0", "groups": [group]})
             for group in frames.groups(FIRST, 100000)[::2]]

    def rate(connection, at_once):
        connection.settimeout(None)
        start = time.monotonic()
        for first in range(0, len(calls), at_once):
            connection.sendall(b"".join(calls[first:first + at_once]))
            replies = 0
            while replies < at_once:
                replies += connection.recv(65536).count(0)
        return len(calls) / (time.monotonic() - start)

    def joins_a_second(at_once):
        with new_lab() as lab:
            host = Rig(lab, FIRST).host.start()
            result = rate(host.connect().socket, at_once)
            assert host.status()["groups"] == len(calls) + 1
        return result

    ours, theirs = socket.socketpair()
    with theirs, subprocess.Popen("cat", stdin=theirs, stdout=theirs), ours:
        echo = rate(ours, 1)
    for at_once, how, beside in [(100, "100 at a time", ""),
                                 (1, "one at a time", f" (an echo by `cat`: {echo:,.0f})")]:
        result = statistics.median(joins_a_second(at_once) for _ in range(3))
        yield (f"50,000 single joins, {how}", "20,000 a second", f"{result:,.0f}{beside}",
               result >= 20000)


def idle():
    with new_lab() as lab:
        host = Rig(lab, FIRST).host.start(f"[Interface eth0]\nJoin={FIRST}+100")
        time.sleep(10.5)

        def wakeups(action):
            before = int(host.proc_status("voluntary_ctxt_switches"))
            result = action()
            return int(host.proc_status("voluntary_ctxt_switches")) - before, result

        woken, _ = wakeups(lambda: time.sleep(20))
        private, clean = (process_bytes(host.process.pid, f"Private_{kind}")
                          for kind in ("Dirty", "Clean"))
        yield ("Idle for 20 s, with 100 groups", "no wake-up, 2 MB private",
               f"{woken} wake-ups, {private / 1e6:.2f} MB (and {clean / 1e6:.1f} MB of clean "
               "library pages that nothing else had mapped)",
               woken == 0 and private <= 2e6)
        woken, done = wakeups(lambda: lab.far.run(TOOLS / "floor", "wire0", 5000000, "udp"))
        yield ("A stream at full veth rate", "no wake-up",
               f"{woken} wake-ups at {5 / float(done.stdout):.1f} million frames a second",
               woken == 0)


def watching():
    """To see other programs' leaves, the daemon's socket is shown every packet of its link. The
    figure is the difference of two noisy times, and so can come out below zero."""
    count = 2000000
    with new_lab() as lab:
        host = Rig(lab, FIRST).host.start()
        ends = {"sends": (host, "eth0"), "receives": (lab.far, "wire0")}
        times = collections.defaultdict(list)
        for config in ["", "[Interface eth0]"] * 5:
            host.reload(config)
            time.sleep(0.2)
            for way, (sender, name) in ends.items():
                took = float(sender.run(TOOLS / "floor", name, count, "udp").stdout)
                times[way, bool(config)].append(took / count * 1e9)
    for way in ends:
        alone, watched = min(times[way, False]), min(times[way, True])
        yield (f"Cost to each other packet that an active link {way}", "200 ns",
               f"{watched - alone:.0f} ns, on top of {alone:.0f} ns", watched - alone <= 200)


def interfaces():
    with new_lab() as lab:
        host = lab.host()
        add_links(lab, host, 500)
        start = time.monotonic()
        host.start("[Interface e*]\nJoin=239.1.0.0+10")
        netns.wait_for(lambda: sum(row["unreported"] == 0 and row["filter_entries"] == 11
                                   for row in host.call("Status")["interfaces"]) == 500)
        started = time.monotonic()
        host.stop()
        times = started - start, time.monotonic() - started
    yield ("500 active interfaces", "start and stop in 3 s each",
           f"{seconds(times[0])} and {seconds(times[1])}", max(times) < 3)


def lan():
    with new_lab() as lab:
        lab.bridge(snooping=0)
        router = lab.host()
        lab.cable(router, bridge="br0", address=frames.ROUTER, mac=frames.ROUTER_MAC)
        for i in range(10, 210):
            host = lab.host()
            lab.cable(host, peer=f"p{i}", address=f"192.0.2.{i}", mac=f"02:00:00:00:01:{i:02x}",
                      bridge="br0")
            host.start(f"[Interface eth0]\nJoin={FIRST}+100")
        time.sleep(11)
        tap, counts = router.tap("eth0"), []
        for _ in range(5):
            tap.clear()
            tap.send(frames.query())
            time.sleep(10.3)
            counts.append(collections.Counter(frame.group for frame in tap.reports()))
    each = [sum(count.values()) / 100 for count in counts]
    absent = sum(100 - len(count) for count in counts)
    yield ("200 daemons with the same 100 groups, 5 queries", "1.1 reports a group, none missing",
           f"{statistics.mean(each):.3f} (worst round {max(each):.2f}), {absent} missing",
           max(each) <= 1.1 and absent == 0)


ALL = {f.__name__: f for f in (joins, scaling, rounds, version3, responsiveness, reloads, holds,
                               wide_leaves, sorting, playlists, multiplying, history, singles, idle,
                               watching, interfaces, lan, accuracy, thousands, flood, reading,
                               checking, following, watch_memory, merging, unknown_kind, recording,
                               reporting, growth, emulation, most_hosts, zapping, neighbours,
                               scanning)}
