"""emulate --zap, against switches whose behaviour is known."""
import signal

import pytest

import frames
from emulate_runner import FIRST, Emulation, notes
from lab import G
from netns import wait_for
from switch import Switch, assert_figures

SOURCE = frames.ROUTER


@pytest.mark.slow
@pytest.mark.parametrize("protocol, source", [("v2", ""), ("v3", ""), ("v3", f"{SOURCE}@")])
def test_changes_are_timed_as_exactly_as_by_measure(lab, idle_host, protocol, source):
    switch = Switch(lab, room=99, join_delay=0.12, leave_delay=1.45, interval=0.02)
    results = Emulation(idle_host, 4, "--protocol", protocol, "--zap", 1.5, "--timeout", 6,
                        f"{source}{G}+40").results()
    joins, leaves = switch.real_delays()
    assert_figures(results["join_delay"], *joins)
    assert_figures(results["leave_delay"], *leaves)
    assert_figures(results["overlap"], *switch.real_overlaps())
    assert results["changes"] == len(switch.entries) >= 12 and results["changes_empty"] == 0
    assert results["frame_size"] == 64 and results["not_forwarded"] == []


@pytest.mark.slow
def test_changes_that_bring_nothing_are_counted_and_their_groups_named(lab, switched):
    lab.stream(G, "239.1.1.3", rate=100)
    lab.stream("239.1.1.2", rate=100, port=6000)
    process = switched.background("emulate", "eth0", "--address", FIRST, "--zap", 2, "--timeout",
                                  7.9, f"{G}+3:5000")
    text, progress = process.communicate()
    assert process.returncode == 0 and progress.startswith("1 host up: ")
    assert "  changes      4; 1 brought nothing, and 1 in all have no join delay\n" in text
    assert "  missing      239.1.1.2\n  join delay   count 3, median" in text and " ####" in text
    assert "  leave delay  count 3," in text and "  overlap      count 1," in text


def test_changes_of_hosts_that_share_a_stream_in_their_vlan_are_left_out(idle_host):
    results = Emulation(idle_host, 8, "--zap", 100, "--vlan", "10+2", f"{G}+2").stop(status=1)
    assert (results["changes"], results["changes_left_out"]) == (8, 8)
    assert notes(results) == {"shared-join": 4, "shared-leave": 4, "cut-short": 8,
                              "nothing-arrived": 1}


def test_streams_are_told_apart_by_their_vlan(lab, idle_host, wire):
    emulation = Emulation(idle_host, 2, "--zap", 100, "--vlan", "10+2", f"{G}+2")
    for group, vlan in (G, 10), (G, 10), ("239.1.1.2", 10), ("239.1.1.2", None), (G, 11):
        wire.send(frames.ethernet(frames.udp(group, bytes(100))[14:], vlan=vlan))
    results = emulation.stop()
    assert (results["changes"], results["join_delay"]["count"]) == (2, 1)
    assert results["frame_size"] == 150


def test_a_flooded_stream_gives_no_delay_and_a_second_signal_ends_the_wait(lab, idle_host):
    lab.stream(G, "239.1.1.2", link="wire0")
    wire = lab.far.tap("wire0")
    emulation = Emulation(idle_host, 1, "--zap", 100, "--interval", 2, f"{G}+2")
    emulation.process.terminate()
    wait_for(lambda: any((frames.TO_IN, G, ()) in frame.records() for frame in wire.frames()))
    results = emulation.stop(signal.SIGINT)
    assert (results["join_delay"], results["leave_delay"], results["overlap"]) == (None, None, None)
    assert notes(results)["already-flowing"] == notes(results)["never-stopped"] == 1


def test_a_flap_ends_the_run_and_is_not_taken_for_a_leave_delay(lab, idle_host):
    emulation = Emulation(idle_host, 1, "--zap", 100, f"{G}+2")
    lab.far.ip("link set wire0 down")
    assert emulation.results(status=1)["leave_delay"] is None
    assert "eth0 went down" in emulation.errors
