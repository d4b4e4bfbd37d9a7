"""Feeds of market data, beside tshark and public captures."""
import json
import os
import random
import struct
import subprocess
from pathlib import Path

import pytest

import feeds
import frames
from lab import G
from media import pick, read, read_all, write_pcap
from netns import wait_for


def lossy_feed(kind):
    """Two in a hundred datagrams are missing. Returns the packets, and the missing numbers."""
    dice, packets, missing, number = random.Random(1), [], 0, 1
    for n in range(1000):
        count = dice.randint(1, 5)
        numbers = 1 if kind == "mdp3" else count
        if n % 50 == 25:
            missing += numbers
        else:
            packets.append((n / 100, frames.udp(G, feeds.datagram(kind, number, count, n / 100))))
        number += numbers
    return packets, missing


@pytest.mark.parametrize("kind", feeds.KINDS)
def test_a_feed_with_a_gap_is_damaged(folder, kind):
    packets, missing = lossy_feed(kind)
    _, summary, _ = read_all(write_pcap(folder / "capture", packets))
    expected = ("damaged", missing, None) if kind == "mdp3" else ("damaged", None, missing)
    for row in *summary["streams"], *summary["channels"]:
        assert pick(row, "state", "lost", "lost_messages") == expected
    assert summary["streams"][0]["kind"] == kind


def test_the_gaps_of_moldudp64_are_those_that_tshark_shows(folder):
    path = write_pcap(folder / "capture", lossy_feed("moldudp64")[0])
    shown = subprocess.run(["tshark", "-r", path, "-d", "udp.port==5000,moldudp64", "-T", "fields",
                            "-e", "moldudp64.msgseq"], capture_output=True, text=True, check=True)
    numbers = [int(word) for word in shown.stdout.replace(",", " ").split()]
    assert read(path)[1][0]["lost_messages"] == numbers[-1] - numbers[0] + 1 - len(numbers) > 0


def test_a_quiet_feed_is_not_silent_between_its_heartbeats(folder):
    packets = [(n * 30, frames.udp(G, feeds.datagram("mdp3", n + 1, time=n * 30)))
               for n in range(20)]
    _, [stream] = read(write_pcap(folder / "capture", packets))
    assert pick(stream, "kind", "state", "outages") == ("mdp3", "ok", 1)


def test_recv_counts_the_messages_that_its_socket_lacks(host, wire):
    recv = host.background("--json", "recv", "eth0", f"{G}:5000", "--count", 8)
    wait_for(lambda: G in host.kernel_groups() and "1388" in host.proc("udp"))
    wire.send(*(frames.udp(G, feeds.datagram("xdp", 1 + 3 * n, 3)) for n in range(9) if n != 5))
    [stream] = json.loads(recv.communicate(timeout=30)[0].splitlines()[-1])["streams"]
    assert pick(stream, "kind", "lost", "lost_messages") == ("xdp", None, 3)


@pytest.mark.skipif("IGMPH_CAPTURES" not in os.environ, reason="IGMPH_CAPTURES is not set")
@pytest.mark.parametrize("name, kind, layout, at, count_of", [
    ("omi-moldudp64", "moldudp64", ">Q", 10, lambda payload: payload[19]),
    ("omi-cboe-pitch", "cboe-pitch", "<I", 4, lambda payload: payload[2]),
    ("omi-nyse-xdp-reset", "xdp", "<I", 4, lambda payload: payload[3]),
    ("omi-cme-mdp3", "mdp3", "<I", 0, lambda payload: 1)])
def test_each_public_sample_begins_a_feed_when_it_is_numbered_on(folder, name, kind, layout, at,
                                                                 count_of):
    path = Path(os.environ["IGMPH_CAPTURES"], name + ".pcap")
    assert {stream["kind"] for stream in read(path)[1] if stream["packets"] < 3} == {"udp"}
    for raw in frames.read_pcap(path):
        udp = raw[38 if raw[12:14] == b"\x81\0" else 34:]
        payload = bytearray(udp[8:int.from_bytes(udp[4:6], "big")])
        (first,), packets = struct.unpack_from(layout, payload, at), []
        for n in 0, 1, 2, 3, 5:
            struct.pack_into(layout, payload, at, first + n * count_of(payload))
            packets.append((n / 100, frames.udp(G, bytes(payload))))
        _, [stream] = read(write_pcap(folder / "capture", packets))
        assert stream["kind"] == kind
        assert (stream["lost"] or stream["lost_messages"]) == count_of(payload)
