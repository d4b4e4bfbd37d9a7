"""watch, top and recv on live streams, beside a program that counts at its socket."""
import json
import re
import signal
import socket
import struct
import time

import pytest

import frames
from frames import ROUTER
from lab import G, IGMPHCTL
from media import pick, rtp, ts
from netns import wait_for
from streams import Receiver
from watch_runner import Watch, broadcast, watch_with_journal

OTHER, THIRD = "239.1.1.2", "239.1.1.3"
COUNTS = "kind", "packets", "lost", "duplicates", "reordered", "restarts"


def test_watch_top_and_recv_count_what_the_program_at_the_socket_misses(lab, host, wire):
    host.ctl("join", "--deliver", G)
    program, watch = Receiver.bound(host, G), Watch(host)
    top = host.background("top", "--json", "--timeout", 6)
    wait_for(lambda: len(host.proc("packet").splitlines()) == 4)
    order = [n for n in range(300) if n % 10 not in (3, 4, 7)]
    order[50:52] = order[51], order[50], order[50]
    recv = host.background("recv", "--json", "--count", len(order), f"{G}:5000")
    recv.stderr.readline()
    time.sleep(0.5)
    for n in order:
        wire.send(frames.udp(G, rtp(65500 + n, b"#%d#" % n)))
        time.sleep(0.002)
    wait_for(lambda: 299 in program.numbers)
    expected = "rtp", len(order), 300 - len(program.numbers), 1, 1, 0
    assert expected[2] == 90
    for output in json.loads(recv.communicate()[0].splitlines()[-1]), json.load(top.stdout):
        assert pick(output["streams"][0], *COUNTS) == expected
    [stream] = watch.end()["streams"]
    assert pick(stream, *COUNTS) == expected and "damaged" in watch.states(G)


@pytest.mark.slow
def test_each_change_of_state_is_a_line(lab, host, wire):
    (playlist := host.folder / "list").write_text(f"{G}:5000 N\x1b[2Jews\n{OTHER}:5000 Sport\n")
    watch = Watch(host, "--join", "-f", playlist)
    in_text = host.background("watch", "-f", playlist)
    assert "watching 2 channels" in in_text.stderr.readline()
    source = broadcast(lab, wire, G, make=ts, keeps=lambda n: n != 250)
    wait_for(lambda: watch.states(G) == ["ok", "damaged", "ok"], 40)
    source.close()
    watch.await_state(G, "silent")
    news, sport = watch.end()["streams"]
    assert pick(news, "kind", "lost", "continuity_errors", "outages") == ("ts", None, 1, 1)
    assert pick(sport, "name", "state", "packets", "outages") == ("Sport", "silent", 0, 0)
    printed = ""
    while ": left" not in printed:
        printed += in_text.stdout.readline()
    assert f"{OTHER}:5000 (Sport) on eth0: silent, nothing has come" in printed
    assert f"from {ROUTER} on eth0: damaged; so far 1 continuity error" in printed
    assert "\x1b" not in printed and not host.members()


@pytest.mark.slow
def test_it_follows_joins_leaves_reloads_and_links_and_outlives_the_daemon(lab, host, wire):
    watch = Watch(host)
    for group in G, OTHER:
        broadcast(lab, wire, group)
    host.ctl("join", G)
    watch.await_state(G, "ok")
    (host.folder / "list").write_text(f"{OTHER}:5000 Sport\n")
    host.reload(f"[Interface eth0]\nJoinFile=list\n[Interface new*]\nJoin={THIRD}")
    watch.await_state(OTHER, "ok")
    for _ in range(2):
        lab.cable(host, "new0", "wire1", address=None)
        source = broadcast(lab, lab.far.tap("wire1"), THIRD)
        watch.await_state(THIRD, "ok")
        source.close()
        host.ip("link del new0")
        wait_for(lambda: watch.states(THIRD)[-1] in ("silent", "left"))
    host.stop()
    wait_for(lambda: "going on with the last list" in watch.said())
    host.start()
    wait_for(lambda: "following the joins again" in watch.said())
    host.ctl("leave", G)
    watch.await_state(G, "left")
    sport, *_ = streams = watch.end()["streams"]
    assert pick(sport, "name", "lost", "uncertain", "outages") == ("Sport", 0, 0, 0)
    assert watch.states(OTHER) == ["ok"] and G not in [stream["group"] for stream in streams]


@pytest.mark.slow
def test_its_own_joins_come_back_however_long_the_daemon_is_away(host):
    watch = Watch(host, "--join", G)
    host.kill()
    time.sleep(6)
    host.start()
    wait_for(lambda: G in host.members())
    watch.end()


def test_what_a_link_loses_while_it_is_down_is_what_the_socket_misses(lab, host, wire):
    host.ctl("join", "--deliver", G)
    program, watch = Receiver.bound(host, G), Watch(host)
    source = broadcast(lab, wire, G, make=lambda n: rtp(n, b"#%d#" % n))
    watch.await_state(G, "ok")
    host.ip("link set eth0 down")
    watch.await_state(G, "silent")
    host.ip("link set eth0 up")
    watch.await_state(G, "ok")
    time.sleep(3)
    source.close()
    summary = watch.end()
    [stream], [channel] = summary["streams"], summary["channels"]
    assert watch.states(G) == ["ok", "silent", "ok"]
    assert pick(channel, "lost", "outages", "damaged_seconds") == (stream["lost"], 1, 0)
    assert stream["lost"] == max(program.numbers) + 1 - len(program.numbers) > 250
    assert pick(stream, "outages", "uncertain") == (1, 0) and stream["longest_gap"] >= 3


def test_what_comes_on_a_new_link_before_the_capture_starts_is_not_called_lost(lab, host, wire):
    host.ctl("join", G)
    watch = Watch(host)
    wire.send(*(frames.udp(G, rtp(n)) for n in range(20)))
    watch.await_state(G, "ok")
    watch.process.send_signal(signal.SIGSTOP)
    host.ip("link del eth0")
    lab.cable(host)
    wire = lab.far.tap("wire0")
    wire.send(*(frames.udp(G, rtp(n)) for n in range(20, 40)))
    watch.process.send_signal(signal.SIGCONT)
    broadcast(lab, wire, G, make=lambda n: rtp(40 + n))
    time.sleep(4)
    [stream] = watch.end()["streams"]
    assert stream["lost"] == 0 and stream["uncertain"] >= 20


@pytest.mark.slow
def test_our_own_drops_are_shown_apart_and_are_neither_loss_nor_an_outage(lab, host, wire):
    host.ctl("join", f"{G}+3")
    watch = Watch(host)
    broadcast(lab, wire, G)
    broadcast(lab, wire, OTHER, make=lambda n: ts(n, 1) + ts(n, 1).replace(b"G\1\0", b"G\1\1", 1),
              rate=101)
    for group in G, OTHER:
        watch.await_state(group, "ok")
    for pause in 0.1, 0.1, 0.1, 4:  # within a sample, and for longer than makes an outage
        watch.process.send_signal(signal.SIGSTOP)
        wire.send(*[frames.udp(THIRD, bytes(1400))] * 25000)
        time.sleep(pause)
        watch.process.send_signal(signal.SIGCONT)
        time.sleep(0.4)
    wait_for(lambda: "by not keeping up" in watch.said())
    time.sleep(3)
    summary = watch.end()
    numbered, raw, _ = summary["streams"]
    assert summary["capture_drops"] > numbered["uncertain"] >= 350
    assert pick(numbered, "lost", "continuity_errors", "outages") == (0, 0, 0)
    assert pick(raw, "continuity_errors", "outages") == (0, 0)
    assert watch.states(G) == watch.states(OTHER) == ["ok"] and numbered["longest_gap"] < 3


@pytest.mark.slow
def test_a_daemon_that_hangs_costs_no_packet(lab, host, wire):
    host.ctl("join", G)
    watch = Watch(host)
    host.process.send_signal(signal.SIGSTOP)
    source = broadcast(lab, wire, G, rate=500)
    wait_for(lambda: "did not answer" in watch.said())
    time.sleep(3)
    source.close()
    summary = watch.end()
    assert summary["capture_drops"] == 0 and summary["streams"][0]["packets"] == source.sent


def test_batches_and_fragments_count_as_the_datagrams_that_the_socket_gets(lab, host):
    lab.far.ip(f"address add {ROUTER}/24 dev wire0", "route add 224.0.0.0/4 dev wire0")
    host.ctl("join", "--deliver", f"{G}+2")
    programs, watch = [Receiver.bound(host, group) for group in (G, OTHER)], Watch(host)
    lab.far.run("nft", "-f", "-", input="""table netdev t { chain c {
        type filter hook egress device wire0 priority 0
        ip frag-off & 0x1fff == 185 numgen inc mod 10 == 4 drop; }; }""")
    sender = lab.far.socket(socket.AF_INET, socket.SOCK_DGRAM)
    in_segments = [(socket.IPPROTO_UDP, 103, struct.pack("H", 212))]  # UDP_SEGMENT
    for n in range(50):
        sender.sendmsg([rtp(i, (b"#%d#" % i).ljust(200)) for i in range(n * 8, n * 8 + 8)],
                       in_segments, 0, (G, 5000))
        try:
            sender.sendto(rtp(n, (b"#%d#" % n).ljust(4000)), (OTHER, 5000))
        except OSError:
            assert n % 10 == 4
        time.sleep(0.005)
    wait_for(lambda: [len(program.numbers) for program in programs] == [400, 45])
    assert [pick(stream, *COUNTS) for stream in watch.end()["streams"]] == [
        ("rtp", 400, 0, 0, 0, 0), ("rtp", 45, 5, 0, 0, 0)]


def test_top_and_recv_say_in_words_that_a_channel_is_damaged(lab, host, wire):
    broadcast(lab, wire, G, keeps=lambda n: n % 3)
    row = host.ctl("top", "--once", "--join", G).stdout.splitlines()[1]
    assert re.search(rf"^{G}:5000 .* rtp-ts +\d+ +\d+ +damaged$", row)
    assert re.search(r"received 20 datagrams .*; rtp-ts: (9|10) lost, \d+ continuity errors",
                     host.ctl("recv", "--count", 20, f"{G}:5000").stderr)


@pytest.mark.slow
def test_the_journal_gets_entries_in_place_of_lines_at_a_bounded_rate(host):
    (host.folder / "list").write_text(f"{G}:5000 N\x1bews\n{OTHER}+1999\n")
    watch, journal = watch_with_journal(host, "--join", "-f", host.folder / "list")
    entries = [{}]
    while "not logged" not in entries[-1].get("MESSAGE", ""):
        entries.append(next(journal))
    silent = [entry for entry in entries if entry.get("STATE") == "silent"]
    assert pick(silent[0], "GROUP", "PORT", "INTERFACE", "PRIORITY") == (G, "5000", "eth0", "4")
    assert re.fullmatch(r"N(\\x1b| )ews", silent[0]["NAME"])
    assert 500 <= len(silent) < 550
    assert f"{2000 - len(silent)} more changes" in entries[-1]["MESSAGE"]
    watch.terminate()
    assert watch.wait(30) == 0
    [note] = (host.folder / "output").read_text().splitlines()
    assert "1,024" in note


def test_a_missing_capability_a_missing_daemon_and_groups_that_are_not_joined_are_named(host):
    host.ctl("join", G)
    done = host.run("setpriv", "--bounding-set=-net_raw", IGMPHCTL, "-s", host.control, "watch",
                    check=False)
    assert done.returncode == 1 and "CAP_NET_RAW" in done.stderr
    done = host.ctl("watch", "--json", "--timeout", 0.2, f"{G}+2")
    summary = json.loads(done.stdout.splitlines()[-1])
    assert f"not joined: {OTHER}" in done.stderr and summary["not_joined"] == [OTHER]
    assert [pick(stream, "group", "state") for stream in summary["streams"]] == [(G, "silent")]
    host.stop()
    assert "cannot reach igmphd" in host.refused("watch", status=3)
