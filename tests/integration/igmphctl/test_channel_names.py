"""Ports and names in every verb, with two channels on one group."""
import contextlib
import json
import re
import signal
import socket
from pathlib import Path

import pytest

import frames
from doctor_runner import assert_arrives, follow, only_finding, paste
from lab import G
from manager import Manager
from netns import wait_for
from streams import Receiver, await_flowing
from switch import Switch

OTHER = "239.1.1.2"
PLAYLIST = f"#EXTM3U\n#EXTINF:0,News\nudp://@{G}:5000\n#EXTINF:0,Sport\nudp://@{G}:5002\n"
CONFIG = "[Interface eth0]\nProtocol=v3\nJoinFile=list.m3u\n"


@pytest.fixture
def playlist(lab):
    (path := lab.hosts[0].folder / "list.m3u").write_text(PLAYLIST)
    return path


def pick(rows, *keys):
    return [tuple(row[key] for key in keys) for row in rows]


def test_top_tells_a_silent_channel_from_its_neighbour_and_from_a_stranger(lab, host, playlist):
    for port, rate in (5002, 100), (5004, 20):
        lab.stream(G, link="wire0", port=port, rate=rate)
    sample = host.json("top", "--join", "-f", playlist)
    assert pick(sample["streams"], "name", "source", "group", "port", "state") == [
        ("Sport", frames.ROUTER, G, 5002, "ok"), (None, frames.ROUTER, G, 5004, "ok"),
        ("News", None, G, 5000, "silent")]
    assert pick(sample["groups"], "group", "name", "silent") == [(G, "News", False)]


def has_running_timer(process):
    with contextlib.suppress(FileNotFoundError):  # a descriptor was closed meanwhile
        return any(re.search(r"it_value: \((?!0, 0\))", about.read_text())
                   for about in Path(f"/proc/{process.pid}/fdinfo").iterdir())


def test_top_counts_what_a_receiver_counts(host, wire, playlist):
    host.ctl("join", "--deliver", G)
    receivers = [Receiver.bound(host, G, port) for port in (5000, 5002)]
    top = host.background("top", "--json", "--timeout", 4, "--sort", "group", "-f", playlist)
    wait_for(lambda: has_running_timer(top), pause=0.005)  # so its sample has begun
    top.send_signal(signal.SIGSTOP)
    wire.send(*(frames.udp(G, b"#%d#" % i, port=5002 if i % 3 else 5000) for i in range(30)))
    wait_for(lambda: sum(len(r.numbers) for r in receivers) == 30)
    top.send_signal(signal.SIGCONT)
    streams = json.load(top.stdout)["streams"]
    assert [len(r.numbers) for r in receivers] == [s["packets"] for s in streams] == [10, 20]


def test_a_silent_source_of_a_joined_group_has_a_row(lab, host):
    host.ctl("join", f"{frames.ROUTER}@{G}", f"10.0.0.9@{G}")
    lab.stream(G, link="wire0")
    assert pick(host.json("top", "--timeout", 1)["streams"], "source", "state") == [
        (frames.ROUTER, "ok"), ("10.0.0.9", "silent")]
    assert pick(follow(host, "--all", status=1)["streams"], "source", "finding") == [
        ("10.0.0.9", "no-traffic"), (frames.ROUTER, None)]


def test_the_lists_of_join_file_name_what_every_verb_shows(lab, switched, playlist):
    lab.cable(switched, "eth1", "wire1", "198.51.100.10", "02:00:00:00:00:11")
    host = switched.start(CONFIG + f"[Interface eth1]\nJoin={G}")
    await_flowing(lab.stream(G, port=5002), {"capture": Receiver.capturing(host, "eth0", G)})
    assert pick(host.members()[G]["channels"], "name", "port") == [("News", 5000), ("Sport", 5002)]
    assert host.members("eth1")[G]["name"] is None
    assert "News, Sport 5000,5002" in host.ctl("list").stdout
    assert "News, Sport" in host.ctl("monitor", "--timeout", 0.5).stdout
    assert [line.split()[:2] + ["silent" in line] for line in host.ctl(
        "top", "--timeout", 1, "eth0").stdout.splitlines()[1:3]] == [
            [f"{G}:5002", "Sport", False], [f"{G}:5000", "News", True]]
    for arguments in ["--all", "eth0"], ["eth0", G]:
        reply = follow(host, *arguments, status=1)
        assert pick(reply["streams"], "name", "port", "arrives") == [
            ("News", 5000, False), ("Sport", 5002, True)]
        assert "look at the sender of this channel" in reply["findings"][0]["remedy"]
    assert pick(follow(host, "eth0", f"{G}:5002", status=1)["streams"], "name", "finding") == [
        ("Sport", "not-delivered")]


def test_a_list_that_has_changed_or_gone_is_mentioned_and_stops_no_verb(host, playlist):
    host.reload(CONFIG)
    assert host.ctl("list").stderr == ""
    playlist.write_text(PLAYLIST + "udp://@239.1.1:1\n")
    done = host.ctl("list")
    assert "News" in done.stdout and "list.m3u has changed" in done.stderr
    playlist.unlink()
    done = host.ctl("list")
    assert G in done.stdout and "names and ports of a JoinFile= are missing" in done.stderr


@pytest.mark.parametrize("verb", ["list", "top"])
def test_asking_for_the_lists_does_not_hide_why_the_daemon_cannot_start(idle_host, verb):
    idle_host.runtime.mkdir()
    with socket.socket(socket.AF_UNIX) as listener:
        listener.settimeout(30)
        listener.bind(str(idle_host.control))
        listener.listen()
        command = idle_host.background(verb)
        with listener.accept()[0] as peer:
            peer.recv(4096)
            peer.sendall(json.dumps({"error": "io.igmphd.Host.NotStarted",
                                     "parameters": {"message": "a typo"}}).encode() + b"\0")
    assert "cannot start: a typo" in command.communicate()[1] and command.returncode == 3


def test_names_outlast_a_restart_on_the_last_accepted_configuration(idle_host, playlist):
    manager = Manager(idle_host)
    host = manager.start(CONFIG)
    manager.hand_over()
    manager.start(CONFIG + "Jion=1")
    assert "bad-config" in host.log() and host.members()[G]["name"] == "News"
    assert host.ctl("list").stderr == ""


def test_a_port_in_a_file_says_which_stream_is_meant_and_wants_no_socket(lab, switched, playlist):
    playlist.write_text(f"{G}:5000 News\n{OTHER}:5000 Sport\n")
    host = switched.start(CONFIG)
    wrong = lab.stream(G, OTHER, port=6000)
    await_flowing(wrong, {"capture": Receiver.capturing(host, "eth0", OTHER)})
    [finding] = follow(host, "-f", playlist, status=1)["findings"]
    assert finding["id"] == "other-port" and "port 6000" in finding["remedy"]
    source = lab.stream(G, OTHER)
    assert_arrives(host, "-f", playlist)
    host.ctl("join", "--deliver", OTHER)
    assert_arrives(host, "-f", playlist)
    await_flowing(source, {"any group": Receiver.bound(host, "0.0.0.0")})
    assert_arrives(host, "-f", playlist)
    waiting = Receiver.bound(host, G)
    [finding] = follow(host, "-f", playlist, status=1)["findings"]
    assert (finding["id"], finding["groups"], waiting.numbers) == ("not-delivered", [G], set())
    assert "has port 5000" in finding["evidence"]
    paste(host, finding)
    await_flowing(source, {"waiting": waiting})
    assert_arrives(host, "-f", playlist)


def test_doctor_says_what_it_looked_at(lab, switched):
    host = switched.start("[Interface eth0]\nProtocol=v3")
    assert "no stream was looked at; `igmphctl doctor --all`" in host.ctl("doctor").stdout
    assert "nothing is joined" in host.ctl("doctor", "--all").stdout
    host.ctl("join", G)
    for group in OTHER, "224.0.0.251":
        host.cleanup.enter_context(host.kernel_join(group))
    await_flowing(lab.stream(OTHER), {"program": Receiver.bound(host, OTHER)})
    assert pick(follow(host, "--all", status=1)["streams"], "group", "finding") == [
        (G, "no-traffic"), (OTHER, None)]
    host.ctl("join", "239.8.0.0/16")
    assert "at most 65536 streams" in host.refused("doctor", "--all")
    for arguments in ["--all", G], ["--all", "--join"], ["--join"]:
        host.refused("doctor", *arguments, status=2)


def test_doctor_joins_for_as_long_as_it_runs(lab, switched, playlist):
    host = switched.start("[Interface eth0]\nProtocol=v3")
    for port in 5000, 5002:
        lab.stream(G, port=port)
    assert_arrives(host, "--join", "-f", playlist)
    only_finding(host, "no-listener", "socket", "--join", f"{G}:5000")
    receiver = Receiver.bound(host, G)
    assert_arrives(host, "--join", f"{G}:5000")
    assert receiver.numbers
    wait_for(lambda: not host.members() and not lab.mdb("p10"))


def test_recv_counts_for_each_channel_what_send_sent_to_it(lab, switched, playlist):
    host, sender = switched.start("[Interface eth0]\nProtocol=v3"), lab.station(11)
    (sent := lab.folder / "sent").write_text(PLAYLIST + f"rtp://10.0.0.1@{G}:5002\n")
    playlist.write_text(PLAYLIST + f"#EXTINF:0,Film\nudp://@{OTHER}:5000\n")
    in_json, in_text = (host.background("recv", "--count", 10, "--timeout", 30, "-f", playlist, x)
                        for x in ("--json", "eth0"))
    for recv in in_json, in_text:
        assert "took 3" in recv.stderr.readline() and "3 channels" in recv.stderr.readline()
    await_flowing(lab.stream(G, port=6000), {"no channel": Receiver.bound(host, G, 6000)})
    summary = sender.json("send", "-f", sent, "--count", 5, "--rate", 50, "eth0")
    assert (summary["groups"], summary["datagrams"]) == (2, 10)
    *datagrams, summary = map(json.loads, in_json.stdout)
    assert set(pick(datagrams, "name", "group_port")) == {("News", 5000), ("Sport", 5002)}
    assert pick(summary["streams"], "name", "packets") == [("News", 5), ("Sport", 5), ("Film", 0)]
    assert (summary["probes"], summary["lost"], summary["duplicates"]) == (10, 0, 0)
    printed, said = in_text.communicate()
    assert printed.count(f"{G}:5002 192.0.2.11:") == 5 and f"{OTHER}:5000 (Film): nothing" in said


def test_recv_and_send_say_what_they_cannot_do_with_a_file(host, wire, playlist):
    assert "(News)" in host.refused("recv", "--timeout", 0.3, "-f", playlist)
    assert "would mix 2 streams" in host.refused("recv", "--raw", "-f", playlist, status=2)
    assert "at most 4096" in host.refused("recv", f"{G}+4097:5000")
    assert "at most 65536" in host.refused("recv", "239.0.0.0/8:5000")
    playlist.write_text(f"{G}:5000\n{OTHER}\n")
    for verb in "recv", "send":
        assert f"gives none for {OTHER}" in host.refused(verb, "-f", playlist)
    assert "1 entry without a port" in host.ctl("send", "--skip-bad", "-f", playlist, "hi").stderr
    wait_for(lambda: [f.dst for f in wire.frames() if f.payload.endswith(b"hi")] == [G])


def test_measure_counts_only_the_ports_that_are_named(lab, host):
    Switch(lab, room=9, join_delay=0, leave_delay=0, interval=0.02)
    results = host.json("measure", "--timeout", 1, f"{G}:5000", f"{OTHER}:5002")
    assert (results["forwarded"], results["not_forwarded"]) == (1, [OTHER])
