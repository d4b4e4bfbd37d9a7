"""What pairs and feeds cost. Each part yields (what, target, measured, met)."""
import json
import statistics
import subprocess
import time
from pathlib import Path

from checking import baseline, cpu_seconds, run_timed
from rig import FIRST, TOOLS, frames, new_lab
from lab import IGMPHCTL
from watch_runner import PORT, Watch, fetch

PAIRS = 1000
WITHOUT_FEEDS = "aa19f85"  # the last commit that tried no datagram as a feed


def write_lists(folder):
    """The same channels in two tables, of which one calls them legs."""
    groups = frames.groups(FIRST, 2 * PAIRS)
    rows = "".join(f"Stage {i},{groups[2 * i]}:5000,{groups[2 * i + 1]}:5000\n"
                   for i in range(PAIRS))
    (folder / "pairs").write_text("Name,Group A,Group B\n" + rows)
    (folder / "legs").write_text("Name,Group,Another group\n" + rows)
    return folder / "pairs", folder / "legs"


def make_capture(folder, payload, channels, datagrams):
    with open(path := folder / "capture", "w") as file:
        subprocess.run([TOOLS / "headend", payload, "-", *map(str, (channels, datagrams, 1000))],
                       stdout=file, check=True)
    return path


def watch_live(lab, host, payload, channels, *arguments, program=IGMPHCTL):
    """Returns the CPU for each datagram, the peak of resident bytes, and the summary."""
    host.igmphctl = program
    watch = Watch(host, *arguments)
    host.igmphctl = IGMPHCTL
    before = cpu_seconds(watch.process)
    lab.far.run(TOOLS / "headend", payload, "wire0", channels, 2000000)
    time.sleep(0.1)
    cpu = cpu_seconds(watch.process) - before
    for path in ("/metrics", "/channels.json") if "--listen" in arguments else ():
        assert fetch(host, path)[0] == 200
    status = Path(f"/proc/{watch.process.pid}/status").read_text()
    summary = watch.end()
    assert summary["capture_drops"] == 0
    return cpu / 2000000, int(status.split("VmHWM:")[1].split()[0]) * 1024, summary


def merging():
    """Each ratio is the median of eleven pairs of runs, one right after the other."""
    with new_lab() as lab:
        host = lab.host()
        lab.cable(host)
        host.ip("link set lo up")
        host.start(f"[Interface eth0]\nJoin={FIRST}+{2 * PAIRS}")
        lists = write_lists(lab.folder)
        runs = [[watch_live(lab, host, "--audio", 2 * PAIRS, "-f", path, "--listen", PORT)
                 for path in lists] for _ in range(11)]
        assert [(pair["merged"], pair["lost"]) for pair in runs[0][0][2]["pairs"]] == [
            (True, 0)] * PAIRS and runs[0][1][2]["pairs"] == []
        ratio = statistics.median(paired[0] / alone[0] for paired, alone in runs)
        yield ("The CPU of `watch --listen` for 1,000 pairs of audio", "1.3x their legs alone",
               f"{ratio:.2f}x", ratio <= 1.3)
        each = statistics.median(paired[1] - alone[1] for paired, alone in runs) / PAIRS
        yield ("Its memory for each pair, beyond the legs", "16 KB", f"{each / 1000:.1f} KB",
               each <= 16000)
        capture = make_capture(lab.folder, "--audio", 2 * PAIRS, 4000000)
        runs = [[run_timed(lab.folder, IGMPHCTL, "--json", "watch", "--read", capture, "-f", path)
                 for path in lists] for _ in range(11)]
        assert len(json.loads(runs[0][0][2].splitlines()[-1])["pairs"]) == PAIRS
        ratio = statistics.median(paired[3] / alone[3] for paired, alone in runs)
        yield ("The same from a file, at 1,000 datagrams a second each", "1.3x", f"{ratio:.2f}x",
               ratio <= 1.3)


def unknown_kind():
    """A stream of random bytes is tried as each kind of feed."""
    before = baseline(WITHOUT_FEEDS)
    with new_lab() as lab:
        host = lab.host()
        lab.cable(host)
        host.start(f"[Interface eth0]\nJoin={FIRST}+200")
        runs = [[watch_live(lab, host, "--noise", 200, program=program)
                 for program in (IGMPHCTL, before)] for _ in range(11)]
        assert {stream["kind"] for stream in runs[0][0][2]["streams"]} == {"udp"}
        ratio = statistics.median(ours[0] / theirs[0] for ours, theirs in runs)
        yield ("The CPU of `watch` for the kind udp", "1.1x that without feeds",
               f"{statistics.median(ours[0] for ours, _ in runs) * 1e9:.0f} ns, {ratio:.2f}x",
               ratio <= 1.1)
        capture = make_capture(lab.folder, "--noise", 200, 2000000)
        ratio = statistics.median(
            run_timed(lab.folder, IGMPHCTL, "watch", "--read", capture)[3] /
            run_timed(lab.folder, before, "watch", "--read", capture)[3] for _ in range(11))
        yield "The same from a file", "1.1x", f"{ratio:.2f}x", ratio <= 1.1
