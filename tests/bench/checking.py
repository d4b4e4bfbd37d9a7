"""What it costs to check streams. Each part yields (what, target, measured, met)."""
import collections
import functools
import itertools
import json
import re
import resource
import statistics
import subprocess
import time
from pathlib import Path

from compare import seconds
from rig import FIRST, TOOLS, busy_seconds, frames, new_lab
import media
import mpegts
from lab import BUILD, IGMPHCTL, ROOT
from watch_runner import PORT, Watch, fetch

BASELINE = "73a2a1b"  # release 0.3.0, which checked only the numbers and the counters


def television():
    """Ten seconds of 720p at 5 Mbit/s with sound, which is about 500 datagrams a second."""
    return mpegts.encode(f"-f lavfi -i testsrc2=s=1280x720 {mpegts.SOUND} -b:v 5M", 10)


@functools.cache
def baseline(commit=BASELINE):
    """Returns igmphctl of that commit, which is built with the same options as ours."""
    folder = BUILD.parent / f"baseline-{commit}"
    if not (program := folder / "build/igmphctl").exists():
        folder.mkdir(exist_ok=True)
        subprocess.run(f"git -C '{ROOT}' archive {commit} | tar -x && meson setup build && "
                       "ninja -C build igmphctl", shell=True, cwd=folder, check=True,
                       stdout=subprocess.DEVNULL)
    return program


def run_timed(folder, *command):
    """Returns the seconds, the peak of resident bytes, the output and the CPU."""
    with open(folder / "output", "w+") as output:
        start, before = time.monotonic(), resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run(["time", "-f", "%M", "-o", folder / "peak", *command], stdout=output,
                       stderr=subprocess.DEVNULL, check=True)
        took = time.monotonic() - start
        cpu = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - sum(before[:2])
        output.seek(0)
        return took, int((folder / "peak").read_text()) * 1024, output.read(), cpu


def make_capture(folder, channels, datagrams, rate):
    with open(path := folder / f"{channels}.pcap", "w") as file:
        subprocess.run([TOOLS / "headend", "-", *map(str, (channels, datagrams, rate))],
                       input=b"".join(television()), stdout=file, check=True)
    return path


def read(folder, path, channels, program=IGMPHCTL):
    took, peak, output, cpu = run_timed(folder, program, "watch", "--read", path)
    assert len(re.findall(r" rtp-ts +\d+ +0 +0 +0 +0 .* ok$", output, re.M)) == channels
    return took, peak, cpu


def reading():
    """The files are in memory. Each figure is the best of five runs or more, taken in turns."""
    with new_lab() as lab:
        path = make_capture(lab.folder, 200, 200000, 500)
        tshark = "tshark", "-r", path, "-d", "udp.port==5000,rtp", "-q", "-z", "rtp,streams"
        runs = [(read(lab.folder, path, 200), run_timed(lab.folder, *tshark)) for _ in range(5)]
        ours, theirs = map(min, zip(*runs))
        assert theirs[2].count("MPEG") == 200
        yield ("`watch --read` of 200,000 datagrams in 200 channels",
               "10x as fast as tshark, in 30 MB",
               f"{seconds(ours[0])} and {ours[1] / 1e6:.1f} MB; tshark {seconds(theirs[0])} and "
               f"{theirs[1] / 1e6:.0f} MB; {theirs[0] / ours[0]:.0f}x",
               theirs[0] >= 10 * ours[0] and ours[1] <= 30e6)
        runs = [[read(lab.folder, path, 200, program)[2] for program in (IGMPHCTL, baseline())]
                for _ in range(15)]
        ours, before = map(min, zip(*runs))
        yield ("Its CPU", "1.4x that of 0.3.0", f"{seconds(ours)}, {ours / before:.2f}x",
               ours <= 1.4 * before)
        paths = {count: make_capture(lab.folder, count, 100 * count, 50) for count in (1000, 10000)}
        runs = [[read(lab.folder, path, count) for count, path in paths.items()] for _ in range(5)]
        small, large = map(min, zip(*runs))
        yield ("`watch --read` of 10,000 streams of 100 datagrams", "12x the time of 1,000",
               f"{seconds(large[0])}, {large[0] / small[0]:.1f}x", large[0] <= 12 * small[0])


def cpu_seconds(process):
    """Of all its threads, also those that have ended."""
    return time.clock_gettime(~process.pid << 3 | 2)


def receive(lab, host, reader, channels, count):
    """Returns the reader's and the machine's CPU for a datagram, the rate and the drops."""
    is_watch = reader in ("watch", "baseline")
    if is_watch:
        host.igmphctl = baseline() if reader == "baseline" else IGMPHCTL
        watch = Watch(host, "--listen", PORT) if channels > 200 else Watch(host)
        host.igmphctl = IGMPHCTL
        process = watch.process
    else:
        process = host.spawn(TOOLS / "bare_ring", "eth0", count, reader, stdout=subprocess.PIPE)
        process.stdout.readline()
    film = b"".join(television())
    own, busy = cpu_seconds(process), busy_seconds()
    took = float(lab.far.run(TOOLS / "headend", "wire0", channels, count, input=film,
                             text=False).stdout)
    time.sleep(0.1)
    own, busy = cpu_seconds(process) - own, busy_seconds() - busy
    if is_watch:
        summary = watch.end()
        drops = summary["capture_drops"]
        assert sum(stream["packets"] for stream in summary["streams"]) + drops == count
        assert {(stream["lost"], stream["continuity_errors"])
                for stream in summary["streams"]} == {(0, 0)}
    else:
        drops = int(process.stdout.readline().split()[0])
        process.kill()
    return own / count, busy / count, count / took, drops


def checking():
    """One sender on a veth pair goes as fast as it can. The kernel fills the ring in the sender's
    time, so that is in the machine's CPU but not in the reader's. Each is a median of five. The
    machine's speed drifts by more than we differ from 0.3.0, so that ratio is the median of 21
    pairs of short runs, one right after the other."""
    runs = collections.defaultdict(list)
    with new_lab() as lab:
        host = lab.host()
        lab.cable(host)
        host.ip("link set lo up")
        host.start()
        for name in ["headers", "packets", "many", "watch"] * 5:
            reader, channels = ("watch", 10000) if name == "many" else (name, 200)
            host.reload(f"[Interface eth0]\nJoin={FIRST}+{channels}")
            runs[name].append(receive(lab, host, reader, channels, 3000000))
        ratios = [receive(lab, host, "watch", 200, 1000000)[0] /
                  receive(lab, host, "baseline", 200, 1000000)[0] for _ in range(21)]
    own, busy, rate, _ = ({name: statistics.median(run[i] for run in runs[name])
                           for name in runs} for i in range(4))
    drops = {name: sum(run[3] for run in runs[name]) for name in runs}
    yield (f"`watch --listen` of 10,000 channels at {rate['many']:,.0f} datagrams a second",
           "no drop", f"{drops['many']} drops in five runs", drops["many"] == 0)
    yield ("Its CPU for each datagram", "2x that with 200 channels",
           f"{own['many'] * 1e9:.0f} ns, {own['many'] / own['watch']:.2f}x",
           own["many"] <= 2 * own["watch"])
    yield (f"`watch` of 200 channels at {rate['watch']:,.0f} datagrams a second", "no drop",
           f"{drops['watch']} drops in five runs", drops["watch"] == 0)
    yield ("Its CPU for each datagram", "2x that of a bare ring reader",
           f"{own['watch'] * 1e9:.0f} ns, {own['watch'] / own['headers']:.2f}x a reader of IP "
           f"headers, and {own['watch'] / own['packets']:.2f}x one that touches each TS packet",
           own["watch"] <= 2 * own["headers"])
    low, ratio, high = statistics.quantiles(ratios)
    yield ("Its CPU beside that of 0.3.0", "1.4x",
           f"{ratio:.2f}x, and half of the pairs between {low:.2f}x and {high:.2f}x", ratio <= 1.4)
    yield ("The machine's CPU for each, with the sender and the kernel's copy", "",
           f"{busy['watch'] * 1e9:.0f} ns, {busy['watch'] / busy['headers']:.2f}x", True)


def following():
    """The groups are joined and silent, and nothing changes. The CPU is that of watch and the
    daemon together."""
    with new_lab() as lab:
        host = lab.host()
        lab.cable(host)
        host.ip("link set lo up")
        host.start(f"[Interface eth0]\nJoin={FIRST}+10000")
        for options in (), ("--listen", PORT):
            watch = Watch(host, *options)
            time.sleep(12)
            before = cpu_seconds(watch.process) + cpu_seconds(host.process)
            time.sleep(20)
            share = (cpu_seconds(watch.process) + cpu_seconds(host.process) - before) / 20
            watch.end()
            yield (f"`{' '.join(['watch', *options[:1]])}` following 10,000 groups",
                   "0.5% of a core", f"{share:.2%}", share < 0.005)


def watch_memory():
    """Named channels of RTP and MPEG-TS come for a few seconds at a time, with loss, until each has
    about 50 incidents in memory. The memory is the peak of the process, with the page and the
    metrics served, less that with ten channels. They carry those packets of ffmpeg's TV that begin
    a table or a PES packet."""
    counters = collections.defaultdict(itertools.count)
    starts = [packet[:3] + bytes([packet[3] & 0xF0 | next(counters[packet[1:3]]) % 16]) + packet[4:]
              for packet in television() if packet[1] & 0x40]

    def packets(groups):
        heads = [frames.udp(group, bytes(200))[:-200] for group in groups]
        for n in (n for n in range(400) if n % 8 != 5):
            payload = media.rtp(n, starts[n])
            yield from ((n // 8 * 10 + n % 8 / 100, head + payload) for head in heads)

    def peak_bytes(count):
        with new_lab() as lab:
            host, groups = lab.host(), frames.groups(FIRST, count)
            host.ip("link set lo up")
            (host.folder / "list").write_text("".join(f"{group}:5000 The channel number {i}\n"
                                                      for i, group in enumerate(groups)))
            path = media.write_pcap(host.folder / "capture", packets(groups))
            watch = host.background("watch", "--listen", PORT, "--read", path, "-f",
                                    host.folder / "list")
            next(line for line in watch.stdout if line.startswith("capture drops"))
            time.sleep(0.5)
            channels = json.loads(fetch(host, "/channels.json")[2])["channels"]
            history = json.loads(fetch(host, "/history.json")[2])["channels"]
            assert len(history) == count and min(each["outages"] for each in history) >= 20
            assert {channel["title"] for channel in channels} == {"Service01"}
            assert fetch(host, "/metrics")[2].count("igmphd_stream_lost_total{") == count
            status = Path(f"/proc/{watch.pid}/status").read_text()
            return int(status.split("VmHWM:")[1].split()[0]) * 1024

    each = (peak_bytes(10000) - peak_bytes(10)) / 9990
    yield ("`watch` of 10,000 streams with 50 incidents each", "10 KB each",
           f"{each / 1000:.1f} KB", each <= 10000)
