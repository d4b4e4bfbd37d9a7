"""measure, against switches whose behaviour is known, and send as the other half of the rig."""
import os
import pty
import signal
import time

import pytest

import frames
from emulate_runner import notes
from doctor_runner import WITHOUT_CAPTURE
from lab import G
from netns import wait_for
from switch import Switch, assert_figures


@pytest.mark.slow
@pytest.mark.parametrize("protocol, source", [("v2", ""), ("v3", ""), ("v3", f"{frames.ROUTER}@")])
def test_the_delays_and_the_table_of_a_switch(lab, idle_host, protocol, source):
    switch = Switch(lab, room=23, join_delay=0.12, leave_delay=0.45, interval=0.02)
    host = idle_host.start(f"[Interface eth0]\nProtocol={protocol}")
    results = host.json("measure", "--count", 2, "--timeout", 2, f"{source}{G}+30")
    assert [results[key] for key in ("rounds", "groups", "forwarded", "forwarded_at_once")] == [
        2, 30, 23, 23]
    assert notes(results) == {} and results["not_forwarded"] and host.members() == {}
    joins, leaves = switch.real_delays()
    assert_figures(results["join_delay"], *joins)
    assert_figures(results["leave_delay"], *leaves)
    assert results["join_delay"]["best"] >= 0.118 and results["leave_delay"]["count"] == 46


@pytest.mark.slow
@pytest.mark.parametrize("protocol", ["v2", "v3"])
def test_a_limit_on_the_rate_of_igmp_is_not_taken_for_the_size_of_the_table(lab, idle_host,
                                                                            protocol):
    Switch(lab, room=47, join_delay=0, leave_delay=0, interval=0.02, reports_a_second=6)
    host = idle_host.start(f"[Interface eth0]\nProtocol={protocol}")
    results = host.json("measure", "--step", 20, "--timeout", 1, f"{G}+100")
    assert [results[key] for key in ("capacity", "joined", "forwarded", "floods")] == [
        40, 60, 47, False]
    assert "reports-lost" in notes(results) and host.members() == {}


def test_the_report_gives_the_capacity_the_frame_size_and_the_load(lab, idle_host):
    Switch(lab, room=99, join_delay=0, leave_delay=0, interval=0.02)
    host = idle_host.start("[Interface eth0]\nProtocol=v3")
    text = host.ctl("measure", "--step", 4, f"{G}+6").stdout
    assert "  capacity     at least 6 groups, in steps of 4\n  forwarded    6 of 6\n" in text
    assert "frame size   64 bytes\n  offered load " in text and "[table-not-full]" in text


@pytest.mark.slow
@pytest.mark.parametrize("protocol, step, capacity", [("v1", [], None), ("v3", [], None),
                                                      ("v2", ["--step", 20], 60)])
def test_a_bridge_that_floods_once_its_table_is_full_is_noticed(lab, protocol, step, capacity):
    lab.strict_switch(version=2)
    lab.far.ip("link set br0 type bridge mcast_hash_max 64")
    host = lab.station(10).start(f"[Interface eth0]\nProtocol={protocol}")
    lab.stream(*frames.groups(G, 100), rate=10, size=1000)
    time.sleep(0.3)  # the bridge floods for one response interval
    results = host.json("measure", "--count", 2, *step, f"{G}+100")
    assert [results[key] for key in ("floods", "rounds", "capacity", "forwarded")] == [
        True, 1, capacity, capacity or 0]
    assert "flooding" in notes(results) and "nothing-arrived" not in notes(results)
    assert results["frame_size"] == 1046 and results["leave_delay"] is None
    load = results["offered_load"]
    assert load["frames_per_second"] == pytest.approx(100 / results["packet_interval"], rel=0.3)
    assert load["bits_per_second"] == pytest.approx(load["frames_per_second"] * 8368, rel=0.01)


def test_the_leave_delay_is_the_switchs_and_not_that_of_our_own_filter(lab, idle_host):
    switch = Switch(lab, room=9, join_delay=0, leave_delay=0.5, interval=0.02)
    idle_host.ip("link add mv0 up link eth0 type macvlan")
    host = idle_host.start("[Interface mv0]\nProtocol=v2")
    assert_figures(host.json("measure", "mv0", f"{G}+9")["leave_delay"], *switch.real_delays()[1])
    assert not host.accepts_all("mv0")


def test_version_1_has_no_leave_delay_and_no_second_round(lab, host):
    Switch(lab, room=9, join_delay=0.05, leave_delay=0, interval=0.02)
    text = host.ctl("measure", "--count", 5, f"{G}+4").stdout
    assert text.startswith("4 groups on eth0, IGMPv1, 1 round\n  forwarded    4 of 4\n")
    assert "join delay   count 4, median" in text and " ####" in text
    assert "leave delay  not measured" in text and "IGMPv1 has no leave" in text


def test_a_stream_that_flows_anyway_gives_no_figures(lab, idle_host):
    host = idle_host.start(f"[Interface eth0]\nProtocol=v3\nJoin={G}")
    lab.stream(*frames.groups(G, 3), link="wire0", rate=50)
    wait_for(lambda: host.counter("reports_sent") >= 2)
    results = host.json("measure", "--timeout", 0.5, f"{G}+3")
    assert (results["join_delay"], results["leave_delay"]) == (None, None)
    assert notes(results) == {"already-flowing": 3, "not-reported": 1, "no-leave": 1,
                              "never-stopped": 2}
    assert list(host.members()) == [G] and results["forwarded_anyway"] == 3


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_it_shows_progress_and_leaves_nothing_joined_when_interrupted(idle_host, wire, how):
    host = idle_host.start("[Interface eth0]\nProtocol=v2")
    ours, theirs = pty.openpty()
    measure, shown = host.background("measure", "--timeout", 100, f"{G}+5", stderr=theirs), b""
    while b"round 1 of 1: 5 of 5 reported, 0 arriving" not in shown:
        shown += os.read(ours, 4096)
    measure.send_signal(how)
    assert measure.wait() != 0
    wait_for(lambda: host.members() == {} and not host.accepts_all())
    wire.await_reports(frames.groups(G, 5), frames.LEAVE)
    os.close(ours)
    os.close(theirs)


def test_silence_and_mistakes_are_explained(host):
    results = host.json("measure", "--timeout", 0.2, "--interval", 0.1, G, status=1)
    assert "nothing-arrived" in notes(results) and results["not_forwarded"] == [G]
    assert "at most 1048576 groups" in host.refused("measure", "239.0.0.0/8")
    assert "always joined" in host.refused("measure", "224.0.0.1")
    assert "needs CAP_NET_RAW" in host.run(*WITHOUT_CAPTURE, host.igmphctl, "-s", host.control,
                                           "measure", G, check=False).stderr
    assert "exclude each other" in host.refused("send", "--rate", 1, "--interval", 1, f"{G}:1",
                                                status=2)
    assert "--rate must be" in host.refused("send", "--rate", 0, f"{G}:1", status=2)


def test_send_gives_each_group_every_probe_in_turn(host, wire):
    summary = host.json("send", "--rate", 10, "--count", 3, f"{G}+4,239.2.2.2:5000,239.3.3.3:6000")
    assert (summary["groups"], summary["datagrams"]) == (6, 18)
    targets = [(group, 5000) for group in frames.groups(G, 4) + ["239.2.2.2"]]
    targets.append(("239.3.3.3", 6000))
    sent = wait_for(lambda: len(wire.frames()) == 18 and wire.frames())
    assert [(f.dst, int.from_bytes(f.payload[2:4], "big"), int(f.payload.split()[-1]))
            for f in sent] == [(*target, number) for number in (1, 2, 3) for target in targets]


@pytest.mark.crowded
def test_two_hosts_measure_ten_thousand_groups_through_a_real_bridge(lab, switched):
    sender, groups = lab.station(11), "239.8.0.0+10000"
    lab.strict_port("feed")
    host = switched.start("[Interface eth0]\nProtocol=v3")
    host.ctl("join", G)
    wait_for(lambda: G in lab.mdb("p10"))
    sender.background("send", "-i", "eth0", "--rate", 2, "239.8.0.0+9000:5000")
    results = host.json("measure", "--timeout", 3, "--interval", 2, groups)
    assert (results["forwarded"], results["not_forwarded"]) == (9000, ["239.8.35.40-239.8.39.15"])
    assert results["join_delay"]["count"] == results["leave_delay"]["count"] == 9000
    assert notes(results) == {} and lab.mdb("p10") == {G}
