"""igmphctl watch --read, beside ffmpeg and tshark."""
import random
import re
import signal
import socket
import struct
import subprocess

import pytest

import frames
import media
from frames import ROUTER
from lab import G, IGMPHCTL
from media import pick, read, rtp, write_pcap
from netns import wait_for

COUNTS = "kind", "packets", "lost", "duplicates", "reordered", "continuity_errors"
KEPT = [n for n in range(100) if n % 10 != 5]


def lossy(wrap=lambda frame: frame):
    return [(n / 100, wrap(frames.udp(G, rtp(n)))) for n in KEPT]


def refusal(*arguments, status=1, **options):
    done = subprocess.run([IGMPHCTL, "watch", *map(str, arguments)], capture_output=True,
                          **options)
    assert done.returncode == status
    return done.stderr.decode()


def from_ffmpeg(lab, *output):
    """The payloads that ffmpeg sends to port 5000 for four seconds of picture and sound."""
    lab.far.ip("link set lo up")
    tap = lab.far.tap("lo", capacity=4096, size=2048)
    lab.far.run("ffmpeg", "-v", "error", "-f", "lavfi", "-i", "testsrc2=d=4:s=320x240", "-f",
                "lavfi", "-i", "sine=d=4", *output)
    return [frame.payload[8:] for frame in tap.frames()
            if frame.protocol == 17 and frame.payload[2:4] == struct.pack("!H", 5000)]


def tshark(path, *arguments):
    return subprocess.run(["tshark", "-r", path, "-d", "udp.port==5000,rtp", *arguments],
                          capture_output=True, text=True, check=True).stdout


@pytest.mark.slow
@pytest.mark.parametrize("kind, clock, output", [
    ("rtp-ts", 90000, "-b:v 1M -f rtp_mpegts rtp://127.0.0.1:5000"),
    ("rtp", 8000, "-vn -ar 8000 -c:a pcm_mulaw -f rtp rtp://127.0.0.1:5000?pkt_size=172"),
])
def test_loss_and_jitter_in_streams_of_ffmpeg_agree_with_tshark(lab, kind, clock, output):
    payloads, generator = from_ffmpeg(lab, *output.split()), random.Random(1)
    first, = struct.unpack_from("!I", payloads[0], 4)
    times = sorted(1 + ((struct.unpack_from("!I", payload, 4)[0] - first + 2 ** 31) % 2 ** 32
                        - 2 ** 31) / clock + generator.random() / 200 for payload in payloads)
    packets = [(time, frames.udp(G, payload)) for time, payload in zip(times, payloads)]
    for share in 0, 0.3:
        removed = set(generator.sample(range(1, len(packets) - 1), int(share * len(packets))))
        path = write_pcap(lab.folder / "capture",
                          (packet for i, packet in enumerate(packets) if i not in removed))
        [stream] = read(path)[1]
        lost, max_jitter = re.search(r" (\d+) \([\d.]+%\)(?: +[\d.]+){5} +([\d.]+)",
                                     tshark(path, "-q", "-z", "rtp,streams")).groups()
        assert len(packets) > 150 and stream["lost"] == int(lost) == len(removed)
        assert stream["max_jitter"] * 1000 == pytest.approx(float(max_jitter), abs=0.002)
        assert pick(stream, "kind", "duplicates", "reordered", "restarts", "state") == (
            kind, 0, 0, 0, "damaged" if share else "ok")
        if kind == "rtp-ts":
            drops = tshark(path, "-T", "fields", "-e", "mp2t.cc.drop").count("1")
            assert stream["continuity_errors"] == pytest.approx(drops, rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("options", ["?pkt_size=1316", "?pkt_size=188", ""])
def test_raw_ts_of_ffmpeg_has_errors_only_if_datagrams_are_removed(lab, options):
    payloads = from_ffmpeg(lab, "-f", "mpegts", "udp://127.0.0.1:5000" + options)
    packets = [(i / 1000, frames.udp(G, payload)) for i, payload in enumerate(payloads)]
    [clean] = read(write_pcap(lab.folder / "clean", packets))[1]
    assert pick(clean, *COUNTS, "state") == ("ts", len(packets), None, None, None, 0, "ok")
    kept = [packet for i, packet in enumerate(packets) if i % 25 != 20]
    [damaged] = read(write_pcap(lab.folder / "damaged", kept))[1]
    assert damaged["state"] == "damaged"
    assert damaged["continuity_errors"] >= 0.9 * (len(packets) - len(kept)) > 3


def tagged(frame, *tags):
    return frame[:12] + b"".join(struct.pack("!HH", *tag) for tag in tags) + frame[12:]


def pppoe(frame):
    return frame[:12] + struct.pack("!HHHHH", 0x8864, 0x1100, 1, len(frame) - 12, 0x21) + frame[14:]


@pytest.mark.parametrize("link, wrap", [
    (media.ETHERNET, lambda frame: frame + b"FCS!"),
    (media.ETHERNET, lambda frame: tagged(frame, (0x88a8, 5), (0x8100, 7))),
    (media.ETHERNET, lambda frame: tagged(pppoe(frame), (0x8100, 7))),
    (media.COOKED, lambda frame: bytes(14) + frame[12:]),
    (media.COOKED2, lambda frame: struct.pack("!H2xI12x", 0x800, 3) + frame[14:]),
    (media.RAW_IP, lambda frame: frame[14:]),
], ids=["ethernet", "vlans", "pppoe", "cooked", "cooked2", "raw"])
def test_every_link_layer_is_read_whole_or_cut_at_128_bytes(folder, link, wrap):
    for snap, errors in (65535, 10), (128, None):
        [stream] = read(write_pcap(folder / "capture", lossy(wrap), link=link, snap=snap))[1]
        assert pick(stream, *COUNTS) == ("rtp-ts", 90, 10, 0, 0, errors)
        assert pick(stream, "interface", "source", "group", "port", "bytes") == (
            None, ROUTER, G, 5000, 90 * 1356)


def test_pcapng_is_read_from_standard_input_and_without_privilege(lab):
    path = write_pcap(lab.folder / "capture", lossy())
    converted = subprocess.run(["editcap", "-F", "pcapng", path, "-"], capture_output=True,
                               check=True).stdout
    assert read("-", input=converted)[1] == read(path)[1]
    table = lab.far.run("setpriv", "--bounding-set=-all", "--inh-caps=-all", IGMPHCTL, "watch",
                        "--read", path).stdout
    assert re.search(rf"^{G}:5000 +{ROUTER} +rtp-ts +90 +10 +0 +0 +10 .* damaged$", table, re.M)


def test_one_stream_on_two_vlans_and_its_fec_are_streams_of_their_own(folder):
    packets = [(n / 100, frame) for n in range(50) for frame in (
        tagged(frames.udp(G, rtp(n)), (0x8100, 5)), tagged(frames.udp(G, rtp(n)), (0x8100, 6)),
        frames.udp(G, rtp(9000 + n, b"parity", ticks=0), port=5002))]
    streams = read(write_pcap(folder / "capture", packets))[1]
    assert {(stream.get("vlan"), *pick(stream, "port", "lost", "duplicates", "restarts"))
            for stream in streams} == {
        (5, 5000, 0, 0, 0), (6, 5000, 0, 0, 0), (None, 5002, 0, 0, 0)}


def test_a_list_names_and_filters_the_streams_and_shows_the_channel_that_never_came(folder):
    (playlist := folder / "list").write_text(f"{G}:5000 News\n{G}:5004 Sport\n")
    path = write_pcap(folder / "capture", [*lossy(), (1, frames.udp("239.9.9.9", b"x"))])
    news, sport = read(path, "-f", playlist)[1]
    assert pick(news, "name", "lost") == ("News", 10)
    assert pick(sport, "name", "state", "source", *COUNTS) == (
        "Sport", "silent", None, None, 0, None, None, None, None)
    assert [stream["group"] for stream in read(path, "239.8.0.0/13")[1]] == ["239.9.9.9"]
    assert pick(read(path)[1][1], *COUNTS, "jitter") == ("udp", 1, None, None, None, None, None)


def test_changes_come_by_the_time_of_the_file_through_long_pauses_and_a_clock_set_back(folder):
    times = [*(n / 10 for n in range(50)), *(1e8 + n / 10 for n in range(50)),
             *(n / 10 for n in range(50))]
    changes, [stream] = read(write_pcap(
        folder / "capture", [(time, frames.udp(G, b"x")) for time in times]))
    assert [(round(change["time"] - media.EPOCH), change["state"]) for change in changes] == [
        (1, "ok"), (8, "silent"), (10 ** 8 + 1, "ok")]
    assert pick(stream, "packets", "outages", "state") == (150, 1, "ok")
    assert stream["longest_gap"] == pytest.approx(1e8 - 4.9, abs=0.01)


def test_a_file_that_is_cut_short_gives_its_figures_and_an_error(folder):
    path = write_pcap(folder / "capture", lossy())
    done = subprocess.run([IGMPHCTL, "watch", "--read", "-"], input=path.read_bytes()[:-100],
                          capture_output=True)
    assert done.returncode == 1 and b"standard input past packet 89: truncated" in done.stderr
    assert re.search(rb"rtp-ts +89 +10 ", done.stdout)


def test_a_signal_or_the_timeout_ends_the_reading_of_a_pipe_that_stays_open(lab):
    data = b"".join(media.pcap([*lossy(), (1.5, frames.udp("239.9.9.9", b"x"))]))
    for arguments in (), ("--timeout", 3):
        reader = lab.far.spawn(IGMPHCTL, "watch", "--read", "-", *arguments, stdin=subprocess.PIPE,
                               stdout=subprocess.PIPE)
        reader.stdin.write(data)
        reader.stdin.flush()
        assert b"239.1.1.1:5000 from 192.0.2.1: ok" in reader.stdout.readline()
        if not arguments:
            reader.send_signal(signal.SIGTERM)
        wait_for(lambda: reader.poll() is not None)
        assert reader.returncode == 0 and re.search(rb"rtp-ts +90 +10 ", reader.stdout.read())


def test_what_cannot_be_read_or_served_is_refused_with_its_cause(lab):
    path = write_pcap(lab.folder / "capture", [])
    assert read(path) == ([], [])
    assert "No such file" in refusal("--read", lab.folder / "none")
    assert "Is a directory" in refusal("--read", lab.folder)
    assert "unknown file format" in refusal("--read", "-", input=b"#EXTM3U\n" * 9)
    assert "its frames are 802.11" in refusal("--read", write_pcap(path, [], link=105))
    for more in ["--join", G], ["-i", "eth0"], ["second.pcap"], ["--timeout", 0]:
        refusal("--read", path, *more, status=2)
    assert "both take standard input" in refusal("--read", "-", "-f", "-", status=2)
    for address in "0", "65536", ":80", "host:80", "::1:80", "[::1", "1.2.3:80", "":
        assert "--listen" in refusal("--listen", address, status=2)
    lab.far.ip("link set lo up")
    lab.far.socket(socket.AF_INET).bind(("127.0.0.1", 9000))
    assert "cannot listen on 127.0.0.1:9000: Address already in use" in lab.far.run(
        IGMPHCTL, "watch", "--listen", 9000, check=False).stderr
