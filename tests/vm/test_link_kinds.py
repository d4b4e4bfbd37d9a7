"""VLANs, bonds, ipvlans and VRFs."""
import socket
import time

import pytest

import frames
from slow_streams import RATE, assert_all_arrive, assert_none_arrive, captures
from doctor_runner import assert_arrives, only_finding, paste
from guests import add_macvlan_guest
from lab import G, HOST
from netns import wait_for
from streams import Receiver, Source

GROUPS = frames.groups(G, 5)


def test_a_vlan_gets_its_stream_and_hears_only_its_own_queries(lab, idle_host, wire):
    lab.strict_switch()
    lab.far.ip("link add wire0.7 up link wire0 master br0 type vlan id 7")
    lab.strict_port("wire0.7")
    idle_host.ip("link add eth0.7 up link eth0 type vlan id 7",
                 "address add 192.0.2.70/24 dev eth0.7")
    host = idle_host.start(f"[Interface eth0.7]\nDeliver=yes\nJoin={G}\n[Interface eth0]")
    assert_all_arrive(lab.stream(G, rate=RATE), {"bound": Receiver.bound(host, G)})
    before = host.counter("queries_received", "eth0.7")
    wire.send(frames.query(vlan=7))
    wait_for(lambda: host.counter("queries_received", "eth0.7") > before)
    assert host.counter("queries_received") == 0


def test_a_leave_is_withheld_for_an_ipvlan_guest_but_not_for_another_vlan(lab, idle_host, wire):
    idle_host.ip("link add eth0.7 up link eth0 type vlan id 7")
    guests_group, vlans_group, last = GROUPS[:3]
    add_macvlan_guest(lab, idle_host, kind="ipvlan mode l2").kernel_join(guests_group)
    add_macvlan_guest(lab, idle_host, "eth0.7").kernel_join(vlans_group)
    host = idle_host.start("[Interface eth0]\nProtocol=v2")
    host.ctl("join", "--wait", "eth0", f"{G}+3")
    host.ctl("leave", "eth0", f"{G}+3")
    wire.await_reports([last], frames.LEAVE)
    assert wire.reported(frames.LEAVE) == {vlans_group, last}


@pytest.mark.parametrize("name", ["bond0", "ipv0"])
def test_a_bond_failover_brings_the_streams_to_the_new_port_and_is_logged_once(lab, name):
    lab.strict_switch()
    host = lab.host()
    host.ip("link add bond0 type bond mode active-backup miimon 100")
    for number in 0, 1:
        lab.cable(host, f"eth{number}", f"p{number}", None, bridge="br0", up=False)
        lab.strict_port(f"p{number}")
        host.ip(f"link set eth{number} master bond0")
    host.ip("link set bond0 up", "link add ipv0 up link bond0 type ipvlan mode l2",
            f"address add {HOST}/24 dev {name}")
    host.await_up(name)
    host.start(f"[Interface {name}]\nJoin={G}+5")
    source, receivers = lab.stream(*GROUPS, rate=RATE), captures(host, name, GROUPS)
    assert_all_arrive(source, receivers)
    wait_for(lambda: {row["state"] for row in host.members(name).values()} == {"idle"})
    log = host.log()
    lab.far.ip("link set p0 down")
    wait_for(lambda: host.link("bond0")["linkinfo"]["info_data"]["active_slave"] == "eth1")
    assert_all_arrive(source, receivers, 3)
    time.sleep(2)
    # A query of the bridge may fall into this time, and earn IGMPv1 a finding.
    [line] = [line for line in host.log()[len(log):].splitlines() if "[answers-late]" not in line]
    assert f"{name}: a bond has failed over" in line


def test_in_a_vrf_recv_and_send_work_and_doctor_has_no_false_finding(lab, switched):
    host, port = switched, lab.far.tap("p10")
    host.ip("link add blue up type vrf table 7", "link set eth0 master blue",
            "route add default via 192.0.2.1 table 7")
    host.sysctl("ipv4/conf/all/rp_filter", 1)
    host.start()
    assert "blue is a VRF" in (refusal := host.refused("join", "blue", G)) and ": eth0" in refusal
    recv = host.background("recv", "-i", "eth0", f"{G}:5000", text=False)
    source = lab.stream(G, rate=RATE, src="203.0.113.9")
    assert_all_arrive(source, {"recv": Receiver.of_output(host, recv)})
    assert host.json("doctor")["findings"] == []
    assert_arrives(host)
    host.kernel_join("239.7.7.7")
    host.ctl("send", "-i", "eth0", "239.2.2.2:5000", "x")
    wait_for(lambda: {(f.src, f.dst) for f in port.frames()} >= {(HOST, "239.2.2.2"),
                                                                 (HOST, "224.0.0.22")})
    assert {record[1] for f in port.frames() for record in f.records()} == {"239.7.7.7"}
    recv.kill()


@pytest.mark.parametrize("version", [2, 3])
def test_in_a_vrf_with_a_multicast_route_another_programs_stream_is_whole(lab, switched, version):
    host, port, theirs = switched, lab.far.tap("p10"), "239.7.7.7"
    host.sysctl("ipv4/conf/eth0/force_igmp_version", version)
    host.ip("link add blue up type vrf table 7", "link set eth0 master blue",
            f"neighbour add 192.0.2.1 lladdr {frames.ROUTER_MAC} dev eth0",
            "route add 224.0.0.0/4 via 192.0.2.1 table 7")
    host.start().ctl("join", "--deliver", "eth0", G)
    host.kernel_join(theirs)
    assert_all_arrive(lab.stream(theirs, rate=RATE), captures(host, "eth0", [theirs]))
    assert all(frame.dst_mac == frames.mac_of(frame.dst) for frame in port.frames())
    assert host.counter("kernel_reports_relayed") > 0 == host.counter("send_errors")


def test_in_a_vrf_the_remedies_of_doctor_work(lab, switched):
    switched.ip("link add blue up type vrf table 7", "link set eth0 master blue")
    switched.sysctl("ipv4/conf/all/rp_filter", 1)
    host = switched.start(f"[Interface eth0]\nDeliver=yes\nJoin={G}")
    source = lab.stream(G, rate=RATE, src="203.0.113.9")
    receivers = {"outside": Receiver.bound(host, G)}
    assert_all_arrive(source, captures(host, "eth0", [G]))
    for expected, stage in ("rp-filter", "ip"), ("no-listener", "socket"):
        assert_none_arrive(source, receivers)
        paste(host, only_finding(host, expected, stage))
    assert_all_arrive(source, receivers)
    assert_arrives(host)


def test_an_ipvlan_in_l3_mode_carries_no_multicast_and_is_refused(lab, host, wire):
    host.ip("link add ipv0 up link eth0 type ipvlan mode l3", "address add 10.0.0.1/24 dev ipv0")
    host.kernel_join(G, "ipv0")
    time.sleep(1)
    assert wire.frames() == []
    assert "L3 mode" in host.refused("join", "--wait", "ipv0", G)
    host.reload(f"[Interface ipv0]\nJoin={G}")
    assert "L3 mode" in host.ctl("doctor", status=1).stdout
    host.ip("link set ipv0 type ipvlan mode l2")
    assert_all_arrive(lab.stream(G, link="wire0", rate=RATE), captures(host, "ipv0", [G]))


def test_top_counts_a_batch_on_a_kernel_that_cannot_describe_it(lab, host):
    lab.far.ip("address add 192.0.2.1/24 dev wire0", "route add 224.0.0.0/4 dev wire0")
    host.ctl("join", G)
    sender = lab.far.socket(socket.AF_INET, socket.SOCK_DGRAM)
    sender.setsockopt(socket.IPPROTO_UDP, 103, 1400)  # UDP_SEGMENT
    lab.cleanup.callback(Source(lambda _: sender.sendto(bytes(14000), (G, 5000)), [G], RATE).close)
    [row] = host.json("top", "--once")["groups"]
    assert row["bits_per_second"] == pytest.approx(row["packets_per_second"] * 1428 * 8) != 0
