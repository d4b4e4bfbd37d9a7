"""The channels of a live watch, beside programs that count at their sockets."""
import fcntl
import itertools
import json
import os
import random
import struct
import time

import pytest

import frames
from doctor_runner import assert_arrives, follow
from lab import G
from media import pick, rtp
from netns import wait_for
from streams import Receiver, Source
from watch_runner import PORT, Watch, broadcast, samples

OTHER = "239.1.1.2"
SENDERS = [f"192.0.2.{n}" for n in range(101, 105)]
TOTALS = "packets", "bytes", "lost", "outages", "silent_seconds", "damaged_seconds"
LABELS = f'{{interface="eth0",source="",group="{G}",port="",name=""}}'
TUNSETIFF, TAP_WITH_VNET_HEADER, GSO_UDP = 0x400454CA, 0x5002, 3


def numbered(number):
    return rtp(number, b"#%d#" % number)


def channel_of(summary, group):
    [channel] = [channel for channel in summary["channels"] if channel["group"] == group]
    return channel


@pytest.mark.slow
def test_random_failovers_pauses_and_loss_give_the_totals_of_the_socket(lab, host, wire):
    seed = int(os.environ.get("IGMPH_SEED", 1))
    print(f"IGMPH_SEED={seed}")
    generator = random.Random(seed)
    host.ip("link set lo up")
    host.ctl("join", "--deliver", G)
    program, watch = Receiver.bound(host, G), Watch(host, "--listen", PORT, "--silence", 2)
    numbers, sender, shown, outages = itertools.count(), SENDERS[0], {}, 0

    def flow(count, is_lost=False):
        for _ in range(count):
            frame = frames.udp(G, numbered(next(numbers)), src=sender)
            wire.send(*[] if is_lost else [frame])
            time.sleep(0.02)

    steps = ["failover", "loss", "outage", "pause", "join", "flood"] * 2
    for step in generator.sample(steps, len(steps)):
        flow(30)
        if step == "failover":
            sender = generator.choice([other for other in SENDERS if other != sender])
        elif step in ("loss", "outage"):
            flow(generator.randint(1, 10) if step == "loss" else 120, is_lost=True)
        elif step == "pause":
            time.sleep(2.4)
        elif step == "join":
            host.ctl("leave" if OTHER in host.members() else "join", OTHER)
        else:
            wire.send(*(frames.udp(G, b"", port=port) for port in range(6000, 6100)))
        outages += step in ("outage", "pause")
        flow(30)
        now = {total: samples(host, f"channel_{total}_total").get(LABELS, 0) for total in TOTALS}
        assert all(now[total] >= shown.get(total, 0) for total in TOTALS)
        shown = now
    sent = next(numbers)
    wait_for(lambda: sent - 1 in program.numbers)
    channel = channel_of(watch.end(), G)
    assert channel["packets"] == len(program.numbers) + 200
    assert channel["lost"] == sent - len(program.numbers)
    # A busy machine may add a pause of its own.
    assert channel["outages"] >= outages == 4 and channel["silent_seconds"] >= 4 * 2.4
    assert channel["damaged_seconds"] > 1


def test_a_source_that_is_left_and_joined_again_keeps_its_totals(lab, host, wire):
    host.ip("link set lo up")
    host.reload("[Interface eth0]\nProtocol=v3")
    host.ctl("join", *(f"{sender}@{G}" for sender in SENDERS[:2]))
    watch = Watch(host, "--listen", PORT)
    for sender in SENDERS[:2]:
        broadcast(lab, wire, G, src=sender, keeps=lambda n: n != 20)
    wait_for(lambda: list(samples(host, "channel_lost_total").values()) == [1, 1])
    before = samples(host, "channel_packets_total")
    host.ctl("leave", f"{SENDERS[0]}@{G}")
    wait_for(lambda: len(samples(host, "channel_packets_total")) == 1)
    host.ctl("join", f"{SENDERS[0]}@{G}")
    wait_for(lambda: len(samples(host, "stream_packets_total")) == 2)
    after = samples(host, "channel_packets_total")
    assert all(after[labels] > before[labels] for labels in before)
    summary = watch.end()
    assert watch.states(G).count("left") == 1
    for rows in summary["streams"], summary["channels"]:
        assert [pick(row, "lost", "outages") for row in rows] == [(1, 0), (1, 0)]


@pytest.mark.parametrize("corrupt", frames.CORRUPTIONS.values(), ids=frames.CORRUPTIONS)
def test_what_the_kernel_discards_has_not_come(host, wire, corrupt):
    host.ctl("join", "--deliver", f"{G}+3")
    program, watch = Receiver.bound(host, G), Watch(host)
    for n in range(100):
        for group, payload in (G, numbered(n).ljust(99)), (OTHER, bytes(99)):
            frame = frames.with_udp_checksum(frames.udp(group, payload))
            wire.send(corrupt(frame) if n % 10 == 5 else frame)
        wire.send(corrupt(frames.with_udp_checksum(frames.udp("239.1.1.3", bytes(99)))))
        time.sleep(0.002)
    wait_for(lambda: 99 in program.numbers)
    assert len(program.numbers) == 90
    assert [pick(channel, "state", "faults", "packets", "lost", "corrupted")
            for channel in watch.end()["channels"]] == [
        ("damaged", ["loss"], 90, 10, 10), ("damaged", ["loss"], 90, None, 10),
        ("silent", [], 0, None, 100)]


def test_doctor_top_and_watch_agree_on_two_encoders(lab, host, wire):
    host.ctl("join", "--deliver", G)
    Receiver.bound(host, G)
    watch = Watch(host)
    for sender in SENDERS[:2]:
        broadcast(lab, wire, G, src=sender)
    watch.await_state(G, "damaged")
    findings = follow(host, f"{G}:5000", status=1)["findings"]
    assert [finding["id"] for finding in findings] == ["several-senders"]
    for report in host.json("top", "--timeout", 4), watch.end():
        rows = report["channels"] + report["streams"]
        assert [pick(row, "state", "faults", "lost") for row in rows] == [
            ("damaged", ["several-senders"], 0)] * 3


@pytest.mark.skipif(not os.access("/dev/net/tun", os.W_OK), reason="/dev/net/tun is not usable")
def test_a_guest_that_leaves_fragmenting_to_the_host_spoils_no_count(lab):
    host = lab.host()
    with host.entered():
        tap = os.open("/dev/net/tun", os.O_RDWR)
        fcntl.ioctl(tap, TUNSETIFF, struct.pack("16sH22x", b"eth0", TAP_WITH_VNET_HEADER))
    lab.cleanup.callback(os.close, tap)
    host.ip("address add 192.0.2.10/24 dev eth0", "link set eth0 up")
    host.start(f"[Interface eth0]\nDeliver=yes\nJoin={G}+2")
    programs, watch = [Receiver.bound(host, group) for group in (G, OTHER)], Watch(host)
    numbers = itertools.count()

    def send(_):
        number = next(numbers)
        os.write(tap, bytes(10) + frames.udp(OTHER, numbered(number).ljust(1400)))
        if number >= 300:
            os.write(tap, struct.pack("BB4H", 1, GSO_UDP, 42, 1480, 34, 6)
                     + frames.with_unfinished_checksum(frames.udp(G, numbered(number).ljust(4000))))

    source = Source(send, [G], 100)
    lab.cleanup.callback(source.close)
    watch.await_state(G, "ok")
    assert_arrives(host)
    source.close()
    wait_for(lambda: source.sent - 1 in programs[0].numbers)
    summary = watch.end()
    offloaded, plain = summary["streams"]
    assert offloaded["packets"] + summary["capture_drops"] == len(programs[0].numbers)
    assert pick(plain, "packets", "duplicates", "reordered", "lost") == (source.sent, 0, 0, 0)
    assert pick(offloaded, "state", "lost") == ("ok", 0) and offloaded["packets"] > 100


@pytest.mark.crowded
def test_a_reload_that_adds_and_removes_300_links_costs_no_packet(lab, host, wire):
    host.ip(*(f"link add v{i} up type veth peer name w{i}\nlink set w{i} up" for i in range(300)))
    host.ctl("join", "eth0", G)
    watch = Watch(host)
    sockets = len(host.proc("packet").splitlines())
    source = broadcast(lab, wire, G, rate=5000, make=lambda n: rtp(n, bytes(1400)))
    host.reload(f"[Interface v*]\nJoin={OTHER}")
    wait_for(lambda: len(watch.states(OTHER)) == 300, 120)
    host.reload("")
    wait_for(lambda: len(host.proc("packet").splitlines()) == sockets, 120)
    source.close()
    summary = watch.end()
    assert summary["capture_drops"] == 0
    assert pick(channel_of(summary, G), "packets", "lost") == (source.sent, 0)


def test_recv_and_watch_see_no_loss_when_a_sender_comes_back(host, wire):
    host.ctl("join", G)
    watch = Watch(host)
    recv = host.background("recv", "--json", "--count", 300, f"{G}:5000")
    recv.stderr.readline()
    time.sleep(0.5)
    for n in range(300):
        wire.send(frames.udp(G, numbered(n), src=SENDERS[n // 100 % 2]))
        time.sleep(0.01)
    received = json.loads(recv.communicate()[0].splitlines()[-1])["streams"]
    assert {row["lost"] for row in received + watch.end()["channels"]} == {0}
