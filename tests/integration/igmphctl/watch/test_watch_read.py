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
from media import pick, read, read_all, rtp, write_pcap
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


def two_links(frame_on):
    """Each link loses other datagrams, so that together they would seem whole."""
    return [(n / 100, link, frame_on(link, frames.udp(G, rtp(n))))
            for n in range(100) for link in (0, 1) if n % 10 != 4 + link]


@pytest.mark.parametrize("order", "<>")
def test_the_interfaces_of_a_pcapng_file_are_links_of_their_own(folder, order):
    (playlist := folder / "list").write_text(f"{G}:5000 News\n{G}:5004 Sport\n")
    data = media.pcapng(
        [*two_links(lambda link, frame: frame[14 * link:]), (1, 2, b"radio")],
        [(media.ETHERNET, "eth0", 9), (media.RAW_IP, "t\x1bn", 3), (105, "", 6)], order)
    _, summary, notes = read_all("-", "-f", playlist, input=data)
    assert [pick(row, "interface", "name", "state", "lost") for row in summary["channels"]] == [
        (None, "Sport", "silent", None), ("eth0", "News", "damaged", 10),
        ("t\x1bn", "News", "damaged", 10)]
    assert [row.get("file_interface") for row in summary["streams"]] == [None, 0, 1]
    assert "1 frame of standard input had a link layer that cannot be read" in notes
    text = subprocess.run([IGMPHCTL, "watch", "--read", "-"], input=data, capture_output=True)
    assert b"file_interface=1" in text.stdout and b"\x1b" not in text.stdout
    assert "past packet 180: truncated" in refusal("--read", "-", input=data[:-9])
    assert "its frames are 802.11" in refusal("--read", "-", input=media.pcapng(
        [(0, 0, b"radio")], [(105, "", 6)]))


def test_what_mergecap_makes_of_different_captures_is_read(folder):
    packets = two_links(lambda link, frame: frame[14 * link:])
    parts = [write_pcap(folder / f"part{link}", [each[::2] for each in packets if each[1] == link],
                        link=kind, snap=9000 + link)
             for link, kind in enumerate((media.ETHERNET, media.RAW_IP))]
    subprocess.run(["mergecap", "-w", folder / "merged", *parts], check=True)
    streams = read(folder / "merged")[1]
    assert [pick(stream, "file_interface", "packets", "lost") for stream in streams] == [
        (0, 90, 10), (1, 90, 10)]


def test_two_outer_vlans_are_links_of_their_own(folder):
    packets = two_links(lambda link, frame: tagged(frame, (0x88a8, 10 + link), (0x8100, 7)))
    _, summary, _ = read_all(write_pcap(folder / "capture", [packet[::2] for packet in packets]))
    for rows in summary["streams"], summary["channels"]:
        assert [pick(row, "outer_vlan", "vlan", "lost", "faults") for row in rows] == [
            (10, 7, 10, ["loss"]), (11, 7, 10, ["loss"])]


def test_a_file_without_ipv4_multicast_is_said_to_have_none(folder):
    ipv6 = frames.udp(G, b"x")[:12] + b"\x86\xdd\x60" + bytes(47)
    unicast = frames.udp(G, b"x")[:30] + socket.inet_aton(ROUTER) + bytes(9)
    path = write_pcap(folder / "capture", [(0, ipv6), (0, ipv6), (0, unicast)])
    assert re.search("no stream of IPv4 multicast.* IPv6: 2; IPv4 unicast: 1", read_all(path)[2])
    assert read_all(write_pcap(path, lossy()))[2] == ""


@pytest.mark.parametrize("corrupt", frames.CORRUPTIONS.values(), ids=frames.CORRUPTIONS)
def test_corrupted_datagrams_are_lost_unless_a_file_has_no_others(folder, corrupt):
    for spoilt, counts in (range(5, 100, 10), (90, 10, 10)), (range(100), (100, 0, 0)):
        sound = [frames.with_udp_checksum(frames.udp(G, rtp(n, b"payload"))) for n in range(100)]
        path = write_pcap(folder / "capture", [(n / 100, corrupt(frame) if n in spoilt else frame)
                                               for n, frame in enumerate(sound)])
        [channel] = read_all(path)[1]["channels"]
        assert (channel["packets"], channel["lost"] or 0, channel["corrupted"]) == counts


def test_a_checksum_that_the_sender_has_left_to_its_card_is_no_fault(folder):
    finish = frames.with_udp_checksum, frames.with_unfinished_checksum
    [stream] = read(write_pcap(folder / "capture", [
        (n / 100, finish[n > 9](frames.udp(G, rtp(n))))
        for n in range(100)]))[1]
    assert pick(stream, "packets", "corrupted", "state") == (100, 0, "ok")


@pytest.mark.parametrize("offset", [3600, -3600, 5, -5])
@pytest.mark.parametrize("is_off", [lambda n, i: i % 2, lambda n, i: (n, i) == (70, 3),
                                    lambda n, i: n // 4 % 2], ids=["odd", "once", "in-turns"])
def test_the_stamps_of_another_clock_make_no_outage_and_are_named(folder, offset, is_off):
    _, summary, notes = read_all(write_pcap(folder / "capture", [
        (n / 10 + offset * is_off(n, i), frames.udp(group, rtp(n, b"x")))
        for n in range(150) for i, group in enumerate(frames.groups(G, 50))]))
    assert {pick(row, "state", "packets", "outages", "silent_seconds")
            for row in summary["channels"]} == {("ok", 150, 0, 0)}
    assert "several clocks" in notes


def test_a_pause_that_only_a_last_stamp_makes_is_named(folder):
    path = write_pcap(folder / "capture", [*lossy(), (3600, frames.udp(G, rtp(100)))])
    assert "no frame for 3599 s before packet 91. If that is only a clock's" in read_all(path)[2]


def test_silence_is_longer_for_a_slow_sender_unless_it_is_set_for_all(folder):
    path = write_pcap(folder / "capture", [(n * 6, frames.udp(G, b"21 C")) for n in range(20)])
    for options, outages in ((), 1), (("--silence", 5), 19), (("--silence", 7), 0):
        summary = read_all(path, *options)[1]
        assert summary["streams"][0]["outages"] == summary["channels"][0]["outages"] == outages
    assert "--silence" in refusal("--read", path, "--silence", 0, status=2)


def test_a_blackout_is_damage_for_its_whole_length_and_is_told_once(folder):
    path = write_pcap(folder / "capture", [
        (n / 10, frames.udp(group, rtp(n))) for n in range(100) for group in frames.groups(G, 40)
        if not 40 < n < 60])
    changes, summary, _ = read_all(path)
    assert {round(channel["damaged_seconds"], 3) for channel in summary["channels"]} == {2}
    assert [pick(change, "state", "count", "of", "time") for change in changes
            if change["event"] == "link-failure"] == [("damaged", 40, 40, media.EPOCH + 4)]
    text = subprocess.run([IGMPHCTL, "watch", "--read", path], capture_output=True).stdout
    assert text.count(b"40 of 40 channels lost data together at ") == 1


def test_a_list_that_repeats_itself_gives_each_channel_once(folder):
    (playlist := folder / "list").write_text(
        "".join(f"{G}:5000 {name}\n" for name in ("News", "News HD", "News"))
        + "239.2.0.0/22 Range\n239.2.0.0/23\n" * 2000)
    channels = read_all(write_pcap(folder / "capture", lossy()), "-f", playlist)[1]["channels"]
    assert [pick(channel, "name", "lost") for channel in channels] == [
        ("News", 10), ("News HD", 10), *[("Range", None)] * 1024]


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
    for text in b"#EXTM3U\n" * 9, b"\n#EXTM3U" * 9:
        assert "unknown file format" in refusal("--read", "-", input=text)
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
