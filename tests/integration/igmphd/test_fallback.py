"""IGMPv3 among older equipment."""
import time

import pytest

import frames
from frames import ROUTER, V1_REPORT, V2_REPORT, V3_REPORT
from lab import G, HOST, HOST_MAC
from manager import Manager
from netns import wait_for
from router import Router
from streams import Receiver, losses

STRAY, WANTED, UNWANTED = "192.0.2.66", "198.51.100.1", "198.51.100.2"
CHANNEL = "232.1.1.1"
CONFIG = f"[Interface eth0]\nProtocol=v3\nJoin={WANTED}@{CHANNEL}\n"


def kinds(tap):
    return {frame.kind for frame in wait_for(tap.frames)}


def fall_back(host, wire, code=1):
    wire.send(frames.query(code, src=STRAY))
    wait_for(lambda: host.status()["report_version"] == (2 if code else 1))


def test_the_fallback_and_the_return_are_logged_once_with_the_querier(idle_host, wire):
    host = idle_host.start(CONFIG)
    for _ in range(3):
        fall_back(host, wire)
    assert host.log().count(f"falling back to IGMPv2, because the querier {STRAY} speaks it") == 1
    note, = [n for n in host.call("Doctor")["notes"] if n["id"] == "sources-ignored"]
    assert STRAY in note["evidence"] and "Fallback=no" in note["remedy"]
    wire.clear()
    host.reload(CONFIG + "Fallback=no")
    words = f"back to IGMPv3; no longer following the IGMPv2 querier {STRAY}"
    wait_for(lambda: words in host.log())
    wait_for(lambda: V3_REPORT in kinds(wire))
    assert "older-querier" in {note["id"] for note in host.call("Doctor")["notes"]}


@pytest.mark.parametrize("code", [0, 1], ids=["v1", "v2"])
@pytest.mark.parametrize("deliver", [False, True])
def test_without_fallback_a_stray_querier_changes_no_stream(lab, idle_host, wire, code, deliver):
    """The router knows only what it hears after the query."""
    host = idle_host.start(CONFIG + f"Fallback=no\nDeliver={deliver}")
    receivers = [Receiver.from_source(host, CHANNEL, source, None if deliver else "eth0")
                 for source in (WANTED, UNWANTED)]
    time.sleep(1.1)
    router = Router(lab.far.tap("wire0"))
    wire.clear()
    wire.send(frames.query(code, src=STRAY))
    wait_for(lambda: router.listen() or router.sources)
    time.sleep(0.3)
    router.listen()
    wire.send(*(frames.udp(CHANNEL, b"#%d#" % number, src=source) for number in range(100)
                for source in (WANTED, UNWANTED) if router.forwards((source, CHANNEL))))
    wait_for(lambda: len(receivers[0].numbers) == 100)
    assert receivers[1].numbers == set() and kinds(wire) == {V3_REPORT}
    assert "falling back" not in host.log()


@pytest.mark.parametrize("ending", ["restart", "crash", "stop"])
@pytest.mark.parametrize("code, kind", [(0, V1_REPORT), (1, V2_REPORT)])
def test_a_restart_remembers_an_older_querier(idle_host, wire, ending, code, kind):
    manager = Manager(idle_host)
    host = manager.start(CONFIG)
    fall_back(host, wire, code)
    {"restart": manager.hand_over, "crash": host.kill, "stop": manager.stop}[ending]()
    wire.clear()
    manager.start()
    assert kinds(wire) == {kind}
    wait_for(lambda: STRAY in host.log())


def test_behind_a_v2_switch_a_join_after_a_restart_gets_its_stream(lab):
    lab.strict_switch(version=2)
    manager = Manager(lab.station(10))
    lab.strict_port("p10")
    host, port = manager.start("[Interface eth0]\nProtocol=v3"), lab.far.tap("p10")
    lab.far.run("nft", "-f", "-", input="table bridge old { chain c {\n"
                "type filter hook prerouting priority 0\nip daddr 224.0.0.22 drop\n}\n}\n")
    fall_back(host, port)
    manager.hand_over()
    manager.start().ctl("join", "--deliver", G)
    receivers = {"bound": Receiver.bound(host, G)}
    assert losses(lab.stream(G), receivers, lambda: None, 0.3) == {"bound": 0}


@pytest.mark.parametrize("when", ["running", "stopped"])
def test_an_older_querier_is_forgotten_when_the_link_has_been_down(idle_host, wire, when):
    host = idle_host.start(CONFIG)
    fall_back(host, wire)
    if when == "stopped":
        host.stop()
    host.ip("link set eth0 down", "link set eth0 up")
    host.await_up()
    if when == "running":
        wait_for(lambda: host.status()["report_version"] == 3)
        host.stop()
    assert host.start().status()["report_version"] == 3
    assert list(host.runtime.glob("querier*")) == []


@pytest.mark.parametrize("text, version", [
    ("2 1 {soon} {changes}\n", 2), ("", 3), ("2 1 {soon}", 3), ("9 1 {soon} {changes}\n", 3),
    ("0 1 {soon} {changes}\n", 3), ("2 1 1 {changes}\n", 3)])
def test_a_remembered_querier_ends_on_time_and_a_damaged_note_is_ignored(idle_host, wire, text,
                                                                         version):
    host = idle_host.start(CONFIG)
    fall_back(host, wire)
    host.stop()
    note, = host.runtime.glob("querier.*")
    note.write_text(text.format(soon=int(time.time()) + 4, changes=note.read_text().split()[3]))
    host.start()
    if version == 2:
        wait_for(lambda: "back to IGMPv3" in host.log())
    assert ("falling back" in host.log()) == (version == 2)
    assert host.status()["report_version"] == 3


def test_a_v3_query_counts_at_each_of_our_addresses_and_only_with_its_whole_checksum(idle_host,
                                                                                     wire):
    idle_host.ip("address add 192.0.2.11/24 dev eth0")
    host = idle_host.start(CONFIG)
    query = frames.igmp(frames.QUERY, code=1, extra=b"\2\x7d\0\0")

    def send(address, message=query):
        mac = None if address.startswith("2") else HOST_MAC
        wire.send(frames.ethernet(frames.ip(message, address, ROUTER), mac))

    for address in "192.0.2.12", "232.1.1.2":
        send(address)
    send(frames.ALL_HOSTS, frames.igmp(frames.QUERY, code=1) + query[8:])
    for address in HOST, "192.0.2.11", CHANNEL:
        send(address)
    wait_for(lambda: host.counter("queries_received") >= 3)
    assert [host.counter(name) for name in (
        "queries_received", "dropped_query_destination", "dropped_bad_checksum")] == [3, 2, 1]


def test_suppression_acts_in_v3_only_under_an_older_querier(idle_host, wire):
    host = idle_host.start(CONFIG)
    fall_back(host, wire)
    wait_for(lambda: host.state(CHANNEL) == "idle")
    wire.send(*[frames.query(255, src=STRAY), frames.report(CHANNEL, V2_REPORT)] * 3)
    wait_for(lambda: host.counter("reports_suppressed"))


def test_join_warns_of_a_source_specific_group_without_a_source(idle_host):
    host = idle_host.start("[Interface eth0]\nProtocol=v3")
    assert "warning: groups in 232.0.0.0/8 need" in host.ctl("join", "231.255.255.255+2").stderr
    assert host.ctl("join", f"{WANTED}@{CHANNEL}", G).stderr == ""
