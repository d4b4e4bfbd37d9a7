"""The NIC's multicast filter."""
import time

import pytest

import frames
from frames import mac_of
from lab import G, entries
from netns import wait_for


def test_an_entry_stays_until_the_last_group_with_its_mac_leaves(host):
    host.ctl("join", G, "238.129.1.1", "239.2.2.2")
    host.ctl("leave", G)
    assert host.filter() == entries(G, "239.2.2.2")
    host.ctl("leave", "238.129.1.1")
    assert host.filter() == entries("239.2.2.2")
    host.ctl("leave", "239.2.2.2")
    assert host.filter() == set() and host.json("status")["interfaces"] == []


def test_exit_leaves_the_filter_as_it_was_found(host):
    host.ctl("join", "239.3.3.3")
    host.ip(f"maddress add {mac_of(G)} dev eth0")
    host.kernel_join("239.2.2.2")
    host.ctl("join", G, "239.2.2.2")
    host.stop()
    assert host.filter() == {mac_of(G)}
    assert "01005e020202" in host.proc("dev_mcast")
    assert not host.control.exists()


def test_past_the_limit_the_filter_opens_and_closes_with_hysteresis(idle_host):
    host = idle_host.start("[Interface eth0]\nFilterLimit=8")
    host.ctl("join", f"{G}+8")
    assert host.status()["filter"] == "exact" and not host.accepts_all()
    host.ctl("join", "239.1.1.9")
    assert host.status()["filter"] == "allmulti" and host.accepts_all()
    host.ctl("leave", "239.1.1.8+2")
    assert host.accepts_all()
    host.ctl("leave", "239.1.1.7")
    assert not host.accepts_all() and host.filter() == entries(*frames.groups(G, 6))
    host.ctl("join", "239.2.0.0+3000")
    host.reload("[Interface eth0]\nFilterLimit=3006")
    assert not host.accepts_all() and len(host.filter()) == 3007
    host.stop()
    assert host.filter() == set()


def test_a_filtering_nic_passes_a_stream_without_a_gap_as_the_filter_opens_and_closes(
        idle_host, wire):
    host = idle_host
    host.ip("link add mv0 link eth0 type macvlan", "link set mv0 up")
    tap = host.tap("mv0")
    host.start(f"[Interface mv0]\nFilterLimit=4\nJoin={G}")
    connection = host.connect()
    for method in ["Join", "Leave"] * 10:
        connection.send(method, {"interface": "mv0", "groups": ["239.2.0.0+9"]})
        wire.send(*[frames.udp(G, b"x")] * 40)
        assert "error" not in connection.receive()
    wait_for(lambda: len([f for f in tap.frames() if f.protocol == 17]) == 800)
    assert host.filter("mv0") == entries(G)


@pytest.mark.parametrize("occasion", ["query", "doctor"])
def test_an_entry_that_somebody_else_deleted_is_restored_and_noted(idle_host, wire, occasion):
    host, wanted = idle_host, frames.groups(G, 20)
    host.ip("link add mv0 link eth0 type macvlan", "link set mv0 up")
    host.await_up("mv0")
    tap = host.tap("mv0")
    host.start(f"[Interface mv0]\nJoin={G}+20")
    for group in wanted:  # One at a time, because ip ends a batch after a maddress command.
        host.ip(f"maddress delete {mac_of(group)} dev mv0")

    def arriving():
        tap.clear()
        wire.send(*[frames.udp(group, b"x") for group in wanted])
        time.sleep(0.05)
        return {frame.dst for frame in tap.frames() if frame.protocol == 17}

    # A macvlan still passes the entry that was deleted last. Its filter is also a hash of 256 bits
    # with a seed that we cannot set, so any one group may get through by chance.
    assert len(arriving()) < 10
    if occasion == "query":
        wire.send(frames.query())
    else:
        wait_for(lambda: "[filter-restored]" in host.run(
            host.igmphctl, "-s", host.control, "doctor", check=False).stdout)
    wait_for(lambda: arriving() == set(wanted))
    assert host.filter("mv0") == entries(*wanted) and "removed 20 of the filter's" in host.log()
