"""Pairs of legs in top, watch, the record and the metrics."""
import csv
import json
import random
import re
import signal
import sqlite3
import subprocess
import time

import pytest

import feeds
import frames
import media
import pairs
from headend import Repeating
from lab import IGMPHCTL
from media import pick, read_all
from netns import wait_for
from pairs import A, B, PAIR, write_capture
from terminal import Terminal
from watch_runner import PORT, Watch, report, samples

FIGURES = "state", "lost", "covered"


def read_pair(path, *arguments):
    [pair] = read_all(path, *arguments or ("--pair", PAIR))[1]["pairs"]
    return pair


@pytest.mark.parametrize("lost, expected", [
    (((), ()), ("ok", 0, 0)),
    (({100, 101}, ()), ("unprotected", 0, 2)),
    (({100, 200}, {101, 300}), ("unprotected", 0, 4)),
    (({100, 101}, {101, 102}), ("damaged", 1, 2)),
    (((), range(100, 500)), ("unprotected", 0, 400)),
    ((range(500), {200}), ("damaged", 1, 499)),
    ((range(100, 500), range(100, 500)), ("silent", 0, 0))])
def test_only_what_both_legs_lack_is_lost(folder, lost, expected):
    assert pick(read_pair(write_capture(folder / "capture", 500, lost)), *FIGURES) == expected


def test_an_sdp_file_gives_the_pair_its_name_and_the_clock_of_the_jitter(folder):
    (folder / "sdp").write_text(pairs.sdp(sources=True))
    path = write_capture(folder / "capture", 300, ({100}, ()))
    changes, summary, _ = read_all(path, "-f", folder / "sdp")
    [pair] = summary["pairs"]
    assert pick(pair, "name", "later_leg", "merged") == ("Stage", "b", True)
    assert pick(pair, "skew", "max_skew") == pytest.approx((0.02, 0.02), abs=1e-5)
    assert [pick(leg, "leg", "source", "group", "port", "state") for leg in pair["legs"]] == [
        ("a", pairs.SOURCE_A, A, 5000, "damaged"), ("b", pairs.SOURCE_B, B, 5000, "ok")]
    assert [pick(each, "group", "lost") for each in summary["channels"]] == [(A, 1), (B, 0)]
    assert [each["jitter"] for each in summary["streams"]] == [pytest.approx(0, abs=1e-5)] * 2
    assert [each["state"] for each in changes if each["event"] == "pair"] == ["ok", "unprotected"]
    assert read_all(path)[1]["streams"][0]["jitter"] is None


def test_the_table_has_a_row_for_the_pair_and_its_legs_below(folder):
    path = write_capture(folder / "capture", 500, ({100, 101}, {101}))
    shown = subprocess.run([IGMPHCTL, "watch", "--read", path, "--pair", PAIR], text=True,
                           capture_output=True, check=True).stdout
    assert f"pair {PAIR}: damaged; so far 1 lost on both legs, 1 covered" in shown
    assert re.search(rf"COVERED +SKEW.*\n{A}={B} .* 1 +20.0 ms +damaged\n  a {A}:5000 .*\n"
                     rf"  b {B}:5000 ", shown), shown


@pytest.mark.parametrize("make_b", [
    lambda n: media.rtp(n, b"another", ssrc=7, ticks=480), lambda n: pairs.audio(n + 20000),
    lambda n: media.rtp(n, b"another", ssrc=8), media.ts, lambda n: random.Random(n).randbytes(99)])
def test_legs_that_differ_are_said_to_and_cover_nothing(folder, make_b):
    pair = read_pair(write_capture(folder / "capture", 500, ({250}, ()), make_b=make_b))
    assert pick(pair, *FIGURES, "faults", "merged") == (
        "unprotected", None, None, ["legs-differ"], False)


@pytest.mark.parametrize("lost, state", [(({100}, {400}), "unprotected"),
                                         (({100}, {100}), "damaged")])
def test_legs_without_numbers_are_damaged_only_if_both_are_at_once(folder, lost, state):
    pair = read_pair(write_capture(folder / "capture", 700, lost, make=media.ts))
    assert pick(pair, *FIGURES, "merged") == (state, None, None, False)


def test_what_the_sender_has_spoilt_is_damage_though_both_legs_bring_it(folder):
    pair = read_pair(write_capture(folder / "capture", 500,
                                   make=lambda n: media.rtp(n, media.ts(n + (n > 200)))))
    assert pick(pair, *FIGURES, "faults") == ("damaged", 0, 0, ["loss"])
    nulls = b"\x47\x1f\xff\x10".ljust(188, b"\xff") * 7
    pair = read_pair(write_capture(folder / "capture", 900,
                                   make=lambda n: media.rtp(n, media.ts(n) if n < 100 else nulls)))
    assert pick(pair, "state", "faults") == ("damaged", ["only-stuffing"])
    assert pair["damaged_seconds"] > 6.5


@pytest.mark.parametrize("kind", feeds.KINDS[:4])
def test_the_legs_of_a_feed_may_pack_their_messages_differently(folder, kind):
    packets = [(n / 200, frames.udp(group, feeds.datagram(kind, n, count, n / 200)))
               for group, count, lost in ((A, 2, {301, 501}), (B, 3, {301, 601}))
               for n in range(1, 1201, count) if n not in lost]
    pair = read_pair(media.write_pcap(folder / "capture", sorted(packets)))
    assert pick(pair, *FIGURES, "lost_messages", "kind") == ("damaged", None, 6, 2, kind)


def test_the_links_of_a_capture_tell_two_legs_of_one_address_apart(folder):
    packets = [(n / 100, leg, frames.udp(A, pairs.audio(n))) for n in range(400) for leg in (0, 1)
               if n not in ({100, 200}, {200})[leg]]
    (folder / "capture").write_bytes(media.pcapng(packets))
    pair = read_pair(folder / "capture", "--pair", f"{A}={A}")
    assert pick(pair, *FIGURES) == ("damaged", 1, 1)
    assert [leg["interface"] for leg in pair["legs"]] == ["eth0", "eth1"]


def test_only_loss_on_both_legs_counts_against_the_availability(folder):
    (folder / "sdp").write_text(pairs.sdp("=Stage"))
    record, both = folder / "record", {5000, *range(8000, 8500)}
    path = write_capture(folder / "capture", 9800, ({*range(1000, 3000), *both}, both), skew=0)
    for _ in range(2):
        read_all(path, "-f", folder / "sdp", "--record", record)
    whole = json.loads(report(record, "--json", "--incidents", "--since", "2000-01-01").stdout)
    [pair] = whole["pairs"]
    assert [pick(each, "state", "lost") for each in pair["incidents"]] == [
        ("unprotected", 0), ("damaged", 1), ("silent", 500)]
    assert pick(pair, "availability", "unprotected_seconds", "outages") == pytest.approx(
        (0.94, 20, 1), abs=0.02)
    assert [pick(each, "leg", "group") for each in pair["legs"]] == [("a", A), ("b", B)]
    assert [each["availability"] for each in whole["channels"]] == pytest.approx([0.74, 0.94],
                                                                                 abs=0.01)
    shown = report(record, "--since", "2000-01-01", B).stdout
    assert re.search(rf"UNPROTECTED.*\n{PAIR} +=Stage .* 0:00:20 .*\n  a {A}:.*\n  b {B}:", shown)
    rows = csv.DictReader(report(record, "--csv", "--since", "2000-01-01").stdout.splitlines())
    assert [pick(row, "name", "group", "leg") for row in rows] == [
        ("'=Stage", PAIR, "both"), ("'=Stage", A, "a"), ("'=Stage", B, "b")]


def test_a_record_without_the_table_of_pairs_opens_and_gains_it(folder):
    record, path = folder / "record", write_capture(folder / "capture", 500, ({100}, ()))
    read_all(path, "--record", record)
    with sqlite3.connect(record) as database:
        database.executescript("DROP TABLE pairs; DELETE FROM scales WHERE kind = 3")
    database.close()
    assert A in report(record, "--since", "2000-01-01").stdout
    assert "set aside" not in read_all(path, "--pair", PAIR, "--record", record)[2]
    [pair] = json.loads(report(record, "--json", "--since", "2000-01-01").stdout)["pairs"]
    assert pair["unprotected_seconds"] == 1


@pytest.fixture
def wires(lab, host, wire):
    (host.folder / "stage.sdp").write_text(pairs.sdp())
    return wire, pairs.add_second_link(lab, host)


def send_both(lab, wires, keeps=lambda leg, number: True):
    numbers = iter(range(2 ** 62))

    def step():
        number = next(numbers)
        for leg, frame in enumerate(pairs.frames_of([pairs.audio(number)] * 2)):
            if keeps(leg, number):
                wires[leg].send(frame)

    Repeating(lab, 100, step)


def pair_states(watch):
    return [line["state"] for line in watch.lines() if line["event"] == "pair"]


@pytest.mark.slow
def test_lost_is_what_a_receiver_misses_that_merges_two_links(lab, host, wires):
    """The links lose by chance, and one of them is down for a while."""
    watch = Watch(host, "--join", "-i", "eth0,eth1", "-f", host.folder / "stage.sdp")
    receiver = pairs.MergingReceiver(host)
    dice, is_down = random.Random(), False
    time.sleep(1)  # what is missing just after the start is uncertain
    for number in range(3000):
        if number in (1000, 1500):
            is_down = not is_down
            lab.far.ip(f"link set wire1 {'down' if is_down else 'up'}")
        for leg, frame in enumerate(pairs.frames_of([pairs.audio(number)] * 2)):
            if dice.random() > 0.15 and not (leg and is_down):
                wires[leg].send(frame)
        receiver.read()
        time.sleep(0.001)
    receiver.read(1)
    summary = watch.end()
    assert summary["capture_drops"] == 0 and receiver.missed() > 50
    assert pick(summary["pairs"][0], "lost", "covered", "uncertain") == (
        receiver.missed(), receiver.from_one_leg(), 0)
    assert [pick(each, "interface", "group") for each in summary["channels"]] == [
        ("eth0", A), ("eth1", B)]


@pytest.mark.slow
def test_our_own_drops_on_one_link_are_not_loss_on_both(lab, host, wires):
    host.ctl("join", "eth1", "239.9.9.9")
    watch = Watch(host, "--join", "-i", "eth0,eth1", "--pair", PAIR)
    send_both(lab, wires, lambda leg, number: leg == 1 or number % 5 != 4)
    wait_for(lambda: pair_states(watch))
    watch.process.send_signal(signal.SIGSTOP)
    for _ in range(100):
        wires[1].send(*[frames.udp("239.9.9.9", bytes(1400))] * 1000)
    time.sleep(1)
    watch.process.send_signal(signal.SIGCONT)
    wait_for(lambda: "not keeping up" in watch.said())
    time.sleep(2)
    [pair] = watch.end()["pairs"]
    assert pair["lost"] == pair["damaged_seconds"] == 0 < pair["uncertain"]


@pytest.mark.slow
def test_the_service_finds_the_pairs_of_the_configuration_and_warns_of_a_dead_leg(lab, host, wires):
    host.ip("link set lo up")
    host.reload("[Interface eth0]\nJoinFile=stage.sdp\nLeg=a\n"
                "[Interface eth1]\nLeg=b\nJoinFile=stage.sdp")
    watch, dead = Watch(host, "--listen", PORT), set()
    send_both(lab, wires, lambda leg, number: leg not in dead)
    wait_for(lambda: pair_states(watch)[-1:] == ["ok"], 30)
    assert list(samples(host, "stream_up").values()) == [1, 1]
    dead.add(1)
    labels = f'{{pair="{PAIR}",name="Stage"'
    wait_for(lambda: samples(host, "pair_unprotected_seconds_total")[labels + "}"] > 0, 30)
    assert samples(host, "pair_state")[labels + ',state="unprotected"}'] == 1
    assert samples(host, "pair_lost_total") == {labels + "}": 0}
    assert {each.split(",pair=")[0] + "}" for each in samples(host, "pair_leg")} == set(
        samples(host, "stream_up"))
    host.reload("[Interface eth0]\nJoinFile=stage.sdp\nLeg=a")
    wait_for(lambda: not samples(host, "pair_state"))
    assert watch.end()["pairs"] == []


@pytest.mark.slow
def test_top_shows_a_pair_as_one_row_that_opens_into_its_legs(lab, host, wires):
    dead = set()
    send_both(lab, wires, lambda leg, number: leg not in dead)
    terminal = Terminal(host, "--join", "-i", "eth0,eth1", "-f", host.folder / "stage.sdp")
    assert "eth1" not in terminal.showing(rf"^{A}={B} +Stage .*ok, skew", 30)
    terminal("send-keys", "l")
    terminal.showing(rf"^  a {A}:5000 .*eth0.*\n  b {B}:5000 .*eth1")
    terminal("send-keys", "l")
    dead.add(0)
    terminal.showing(rf"1 unprotected[^$]*^{A}={B} .*unprotected.*\n  a {A}:5000 .*silent", 30)
    [pair] = host.json("top", "--once", "-i", "eth0,eth1", "--pair", PAIR)["pairs"]
    assert pick(pair, "state", "lost") == ("unprotected", 0)


def test_a_file_that_both_links_join_whole_still_gives_one_pair_of_the_legs_that_come(lab, host,
                                                                                      wires):
    host.reload("[Interface eth*]\nJoinFile=stage.sdp")
    send_both(lab, wires)
    shown = host.json("top", "--timeout", 3)
    assert len(shown["channels"]) == 4
    assert [(pair["state"], [leg["interface"] for leg in pair["legs"]])
            for pair in shown["pairs"]] == [("ok", ["eth0", "eth1"])]
    shown = host.json("top", "--timeout", 3, "-i", "eth0,eth1", "-f", host.folder / "stage.sdp")
    assert [pick(each, "interface", "group") for each in shown["channels"]] == [
        ("eth0", A), ("eth1", B)]


def test_leg_tells_two_legs_of_one_address_apart(lab, host, wires):
    (host.folder / "stage.sdp").write_text(pairs.sdp(b=A))
    host.reload("[Interface eth0]\nJoinFile=stage.sdp\nLeg=b\n"
                "[Interface eth1]\nJoinFile=stage.sdp\nLeg=a")
    [pair] = host.json("top", "--timeout", 0.2)["pairs"]
    assert (pair["state"], [leg["interface"] for leg in pair["legs"]]) == (
        "silent", ["eth1", "eth0"])


def test_a_channel_may_be_a_leg_of_two_pairs(folder):
    path = write_capture(folder / "capture", 500, ({100}, ()))
    found = read_all(path, "--pair", PAIR, "--pair", f"{A}:5000=239.3.1.1:5000")[1]["pairs"]
    assert [pick(pair, "lost", "covered") for pair in found] == [(0, 1), (1, 499)]
