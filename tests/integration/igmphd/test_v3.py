"""IGMPv3 on the wire: beside tshark, the kernel's own IGMPv3, and a bridge that knows sources."""
import time

import pytest

import frames
from frames import ALLOW, BLOCK, IS_EX, IS_IN, TO_EX, TO_IN, V2_REPORT, V3_REPORT
from lab import G
from manager import Manager
from netns import wait_for
from streams import Receiver, await_flowing, losses

V3 = "[Interface eth0]\nProtocol=v3\n"
CHANNEL = "232.1.1.1"
A, B, C = "192.0.2.101", "192.0.2.102", "192.0.2.103"


def records(tap):
    return [(kind, group, tuple(sorted(sources)))
            for frame in tap.frames() for kind, group, sources in frame.records()]


def senders(lab, host, group, *addresses, bound=False):
    """For each address, its stream and a receiver of that stream alone."""
    name = None if bound else "eth0"
    return [(lab.stream(group, src=address, rate=100),
             {address: Receiver.from_source(host, group, address, name)})
            for address in addresses]


def assert_silent(source, receivers):
    time.sleep(0.3)
    first = source.sent
    wait_for(lambda: source.sent > first + 30)
    assert all(max(each.numbers.copy(), default=0) < first for each in receivers.values())


def all_losses(streams, action, afterwards):
    """The datagrams that each of several streams lost during one action."""
    (source, receivers), *rest = streams
    lost = {}
    inner = (lambda: lost.update(all_losses(rest, action, afterwards))) if rest else action
    return {**losses(source, receivers, inner, 0 if rest else afterwards), **lost}


@pytest.mark.slow
def test_the_same_events_give_the_records_of_linux_and_tshark_finds_them_correct(lab):
    ours, theirs = lab.host(), lab.host()
    lab.cable(ours)
    lab.cable(theirs, peer="wire1")
    taps = lab.far.tap("wire0"), lab.far.tap("wire1")
    ours.start(V3)
    sockets, kept = {}, []

    def join(source=None):
        ours.ctl("join", f"{source}@{G}" if source else G)
        sockets[source] = theirs.kernel_join(G, source=source)

    def leave(source=None):
        ours.ctl("leave", f"{source}@{G}" if source else G)
        sockets.pop(source).close()

    def ask(*arguments):
        for tap in taps:
            tap.send(frames.v3_query(2, *arguments))

    def step(action, *expected, linux=None):
        action()
        wanted = list(expected), list(expected) if linux is None else linux
        wait_for(lambda: all(len(records(tap)) >= len(w) for tap, w in zip(taps, wanted)))
        time.sleep(0.3)
        assert tuple(map(records, taps)) == wanted
        kept.extend(taps[0].frames())
        for tap in taps:
            tap.clear()

    step(lambda: join(A), *2 * [(ALLOW, G, (A,))])
    step(lambda: join(B), *2 * [(ALLOW, G, (B,))])
    step(ask, (IS_IN, G, (A, B)))
    step(lambda: ask(G), (IS_IN, G, (A, B)))
    step(lambda: ask(G, [B, C]), (IS_IN, G, (B,)))
    step(lambda: ask(G, [C]))
    step(lambda: ask("239.9.9.9"))
    step(join, *2 * [(TO_EX, G, ())])
    step(ask, (IS_EX, G, ()))
    # The one difference, which docs/conformance.md lists.
    step(lambda: ask(G, [C]), (IS_IN, G, (C,)), linux=[(IS_EX, G, ())])
    step(lambda: leave(B))
    step(leave, *2 * [(TO_IN, G, (A,))])
    step(lambda: leave(A), *2 * [(BLOCK, G, (A,))])
    step(join, *2 * [(TO_EX, G, ())])
    step(leave, *2 * [(TO_IN, G, ())])

    frames.write_pcap(ours.folder / "pcap", kept)
    fields = ("igmp.record_type ip.checksum.status igmp.checksum.status igmp.version ip.ttl "
              "ip.opt.ra ip.dsfield ip.dst eth.dst igmp.maddr _ws.expert")
    decoded = ours.run("tshark", "-r", ours.folder / "pcap", "-o", "ip.check_checksum:TRUE",
                       "-Tfields", *(f"-e{field}" for field in fields.split())).stdout
    assert {" ".join(line.split()) for line in decoded.splitlines()} == {
        f"{kind} 1 1 3 1 0 0xc0 224.0.0.22 01:00:5e:00:00:16 {G}" for kind in range(1, 7)}


def test_only_the_joined_sender_arrives_and_leaving_one_costs_the_other_nothing(lab, switched):
    host = switched.start(V3 + f"Join={A}@{CHANNEL}")
    a, b = senders(lab, host, CHANNEL, A, B)
    await_flowing(*a)
    assert_silent(*b)
    host.ctl("join", f"{B},{CHANNEL}")
    await_flowing(*b)
    assert losses(*a, lambda: host.ctl("leave", "--source", B, CHANNEL), 1.2) == {A: 0}
    assert_silent(*b)
    assert host.counter("local_leaves_undone") == 0
    assert host.json("doctor")["findings"] == []


@pytest.mark.parametrize("ending", ["restart", "crash"])
def test_a_restart_loses_no_datagram_and_lets_no_other_sender_in(lab, switched, ending):
    manager = Manager(switched)
    host = manager.start(V3 + f"Deliver=yes\nJoin={A}@{CHANNEL}")
    holder = host.background("join", "--hold", f"{B}@{CHANNEL}")
    holder.stdout.readline()
    a, b = senders(lab, host, CHANNEL, A, B, bound=True)
    [c] = senders(lab, host, CHANNEL, C)

    def restart():
        manager.hand_over() if ending == "restart" else host.kill()
        time.sleep(0.3)
        manager.start()

    assert all_losses([a, b], restart, 2) == {A: 0, B: 0}
    assert not c[1][C].numbers and host.members()[CHANNEL]["sources"] == [A, B]
    holder.terminate()
    assert losses(*a, holder.wait, 1.2) == {A: 0}
    assert_silent(*b)
    manager.stop()


@pytest.mark.parametrize("protocol", ["v1", "v3"])
def test_delivery_passes_1024_sources_and_no_other(host, wire, protocol):
    host.reload(f"[Interface eth0]\nProtocol={protocol}")
    host.ip("route add default dev eth0")
    wanted = frames.groups("10.1.0.0", 1024)
    host.ctl("join", "--deliver", *(f"{source}@{G}" for source in wanted))
    receiver = Receiver.bound(host, G)
    for number, source in enumerate(["10.2.0.0", *wanted]):
        wire.send(frames.udp(G, b"#%d#" % number, src=source))
    wait_for(lambda: len(receiver.numbers) >= 1024)
    assert receiver.numbers == set(range(1, 1025))

    before = host.json("list")[-1]["sources"]
    assert f"{G} would have more sources than the limit of 1024" in host.refused(
        "join", "239.0.0.1", "10.2.0.0@239.1.1.0+2")
    assert list(host.members()) == [G] and host.members()[G]["sources"] == before == wanted
    host.ctl("leave", "--all")
    wait_for(lambda: host.proc("mcfilter").count("0x") == 0)
    time.sleep(1.2)
    assert protocol == "v3" or not wire.reports(kind=V3_REPORT)


@pytest.mark.parametrize("deliver", [[], ["--deliver"]])
@pytest.mark.parametrize("ours, theirs", [(A, B), (A, A), (A, None), (None, B)])
def test_our_leave_spares_a_local_programs_sources(lab, switched, ours, theirs, deliver):
    host, item = switched.start(V3), f"{ours}@{G}" if ours else G
    host.kernel_join(G, source=theirs)
    host.ctl("join", "--wait", *deliver, item)
    # A repeated any-source join makes the bridge drop a source's entry, and a datagram with it.
    time.sleep(1.3)
    kept, ended = senders(lab, host, G, theirs or A, A if (ours, theirs) == (A, B) else C)
    assert losses(*kept, lambda: host.ctl("leave", item), 1.3) == {theirs or A: 0}
    if (ours, theirs) == (A, B):
        assert_silent(*ended)


@pytest.mark.crowded
@pytest.mark.parametrize("ours, theirs", [(A, B), (A, A), (A, None), (None, B)])
def test_a_local_programs_leave_does_not_end_our_sources(lab, switched, ours, theirs):
    host = switched.start(V3 + (f"Join={ours}@{G}" if ours else f"Join={G}"))
    program = host.kernel_join(G, source=theirs)
    time.sleep(1.2)
    [stream] = senders(lab, host, G, ours or B)
    lost = losses(*stream, program.close, 1.5)
    undone = host.counter("local_leaves_undone")
    assert (undone == 0) == ((ours, theirs) == (A, B)) and lost[ours or B] <= 5 * undone


def test_frames_follow_the_mtu(lab, host):
    wire = lab.far.tap("wire0", size=512)
    host.reload(V3)
    host.ip("link set eth0 mtu 200")
    host.ctl("join", "--wait", f"{G}+210")
    wait_for(lambda: len(records(wire)) == 420)
    assert [len(frame.raw) for frame in wire.frames()] == [14 + 200] * 20
    assert host.counter("reports_sent") == 20


def test_under_an_older_querier_the_sources_are_kept_and_join_and_doctor_say_so(host, wire):
    host.reload(V3 + f"Join={A}@{CHANNEL}")
    wire.send(frames.query(code=1))
    wire.await_reports([CHANNEL], V2_REPORT)
    assert host.status()["report_version"] == 2 and host.members()[CHANNEL]["sources"] == [A]
    assert "without their sources" in host.ctl("join", f"{B}@{G}").stderr
    [finding] = host.json("doctor", status=1)["findings"]
    assert finding["id"] == "source-specific" and "querier" in finding["remedy"]
    host.ip("link set eth0 down", "link set eth0 up")
    wait_for(lambda: (ALLOW, G, (B,)) in records(wire))
    assert host.json("doctor")["findings"] == []


def test_recv_takes_only_its_sender(host, wire):
    host.ctl("join", "--deliver", G)
    recv = host.background("recv", "--count", 1, "--timeout", 20, f"{A}@{G}:5000")
    while "listening" not in (line := recv.stderr.readline()):
        assert line
    wire.send(frames.udp(G, b"other", src=B), frames.udp(G, b"ours", src=A))
    assert recv.communicate()[0] == f"{A}:4000 4 ours\n"


def test_top_counts_only_the_joined_sender(lab, host):
    host.ctl("join", f"{A}@{G}", "239.2.2.2", "239.3.3.3")
    for source in A, B:
        lab.stream(G, "239.2.2.2", "239.3.3.3", link="wire0", src=source, rate=50)
    rows = host.json("top", "--once", G, "239.2.2.2", f"{B}@239.3.3.3")["groups"]
    assert {row["group"]: sorted(row["sources"]) for row in rows} == {
        G: [A], "239.2.2.2": [A, B], "239.3.3.3": [B]}
