"""Memberships survive whatever happens to their link."""
import fcntl
import os
import select
import signal
import socket
import struct
import time

import pytest

import frames
from lab import G, HOST, entries
from netns import Netns, wait_for

# Forty groups cannot all be reported within SOON by the chance of their ten-second timers.
GROUPS = frames.groups(G, 40)
SOON = 4


@pytest.fixture(params=["wire-only", "delivered"])
def member(request, host, wire):
    host.delivers = request.param == "delivered"
    host.ctl("join", "eth0", f"{G}+40", *["--deliver"] * host.delivers)
    wire.await_reports(GROUPS)
    wire.clear()
    return host


def assert_back(host, tap, **expected):
    def fresh():
        return {f.group for f in tap.reports()
                if all(getattr(f, key) == value for key, value in expected.items())}
    wait_for(lambda: fresh() == set(GROUPS), SOON)
    wait_for(lambda: host.filter() == entries(*GROUPS))
    if host.delivers:
        listener = host.listen()
        wait_for(lambda: tap.send(frames.udp(GROUPS[-1], b"on"))
                 or select.select([listener], [], [], 0.05)[0])
    assert not {record[1] for frame in tap.frames() for record in frame.records()}


def await_waiting(host, tap):
    wait_for(lambda: host.state() == "waiting")
    tap.clear()


def test_down_and_up(member, wire):
    member.ip("link set eth0 down")
    await_waiting(member, wire)
    member.ip("link set eth0 up")
    assert_back(member, wire)


def test_carrier_lost_and_back(lab, member, wire):
    lab.far.ip("link set wire0 down")
    await_waiting(member, wire)
    assert member.status()["link"] == "no-carrier"
    lab.far.ip("link set wire0 up")
    assert_back(member, wire)


def test_a_flap_too_short_to_show(lab, member, wire):
    lab.far.ip("link set wire0 down", "link set wire0 up")
    assert_back(member, wire)


def recreate(lab, host):
    lab.cable(host, up=False)
    tap = lab.far.tap("wire0")
    host.ip("link set eth0 up")
    return tap


def test_deleted_and_recreated(lab, member, wire):
    index = member.status()["index"]
    member.ip("link delete eth0")
    await_waiting(member, wire)
    assert_back(member, recreate(lab, member))
    assert member.status()["index"] != index


def test_renamed_away_and_back(member, wire):
    member.ip("link set eth0 down", "link set eth0 name other0", "link set other0 up")
    await_waiting(member, wire)
    wait_for(lambda: member.filter("other0") == set())
    wait_for(lambda: "010101EF" not in member.proc("igmp"))
    wire.send(frames.query(1))
    time.sleep(0.3)
    assert wire.reports() == []
    member.ip("link set other0 down", "link set other0 name eth0", "link set eth0 up")
    assert_back(member, wire)


def test_moved_to_another_namespace_and_back(lab, member, wire):
    elsewhere = Netns(lab.cleanup)
    member.ip(f"link set eth0 netns {elsewhere.path}")
    await_waiting(member, wire)
    assert elsewhere.filter() == set()
    elsewhere.ip(f"link set eth0 netns {member.path}")
    member.ip("link set eth0 up")
    assert_back(member, wire, src="0.0.0.0")


def test_mac_changed(member, wire):
    member.ip("link set eth0 address 02:00:00:00:00:55")
    assert_back(member, wire, src_mac="02:00:00:00:00:55")


def test_address_removed_late_and_changed(member, wire):
    member.ip("address flush dev eth0")
    assert_back(member, wire, src="0.0.0.0")
    member.ip("address add 192.0.2.20/24 dev eth0")
    assert_back(member, wire, src="192.0.2.20")
    member.ip("address add 198.51.100.20/24 dev eth0", "address delete 192.0.2.20/24 dev eth0")
    assert_back(member, wire, src="198.51.100.20")


def test_a_bond_failover_notice(member, wire):
    def attribute(kind, value):
        return struct.pack("HH", 4 + len(value), kind) + value + bytes(-len(value) % 4)

    netlink = member.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)
    header = struct.pack("BxHiII", 0, 0, member.status()["index"], 0, 0)
    netlink.send(struct.pack("IHHII", 32, 18, 1, 1, 0) + header)  # RTM_GETLINK
    body = netlink.recv(65536)[16:] + attribute(44, struct.pack("I", 3))  # IFLA_EVENT: failover
    netlink.sendto(struct.pack("IHHII", 16 + len(body), 16, 0, 0, 0) + body, (0, 1))
    assert_back(member, wire, src=HOST)


def test_a_netlink_overrun_reads_the_full_state_again(lab, member):
    member.ip("link add noise type bridge")
    member.process.send_signal(signal.SIGSTOP)
    member.ip(*(f"link set noise mtu {1400 + i % 2}" for i in range(2500)), "link delete eth0")
    tap = recreate(lab, member)
    member.process.send_signal(signal.SIGCONT)
    assert_back(member, tap)
    assert "overrun" in member.log()


@pytest.mark.parametrize("ending", ["stop", "kill"])
def test_a_restart_of_the_daemon(member, wire, ending):
    getattr(member, ending)()
    assert member.filter() == (entries(*GROUPS) if ending == "kill" else set())
    if ending == "kill" and member.delivers:
        time.sleep(1.2)  # nothing can hold back the kernel's leaves after a crash
    else:
        assert {frame.kind for frame in wire.frames()} <= {frames.V1_REPORT}
    wire.clear()
    assert_back(member.start(), wire)
    member.stop()
    assert member.filter() == set()


def test_missing_at_start_and_no_other_link_is_touched(lab):
    host = lab.host()
    lab.cable(host, "other0", "wire1")
    other = lab.far.tap("wire1")
    host.start(f"[Interface eth0]\nJoin={G}+39").delivers = False
    assert "waiting" in host.ctl("join", "eth0", GROUPS[-1]).stdout
    assert "waiting" in host.ctl("join", "--allow-missing", "eth5", G).stdout
    assert len(host.proc("packet").splitlines()) == 1
    assert_back(host, recreate(lab, host))
    assert other.frames() == [] and host.filter("other0") == set()


def test_a_bridge_port_is_refused_and_one_enslaved_later_waits(member, wire):
    member.ip("link add br7 type bridge", "link set eth0 master br7")
    assert "port of br7, which takes its queries; use br7" in member.refused("join", "eth0", G)
    await_waiting(member, wire)
    wait_for(lambda: member.filter() == set())
    assert "port of br7" in member.ctl("doctor", status=1).stdout
    member.ip("link set eth0 nomaster")
    assert_back(member, wire)


@pytest.mark.skipif(not os.access("/dev/net/tun", os.W_OK), reason="/dev/net/tun is not usable")
def test_a_point_to_point_link_carries_bare_ip(lab):
    host = lab.host()
    with host.entered():
        tun = os.open("/dev/net/tun", os.O_RDWR)
    lab.cleanup.callback(os.close, tun)
    fcntl.ioctl(tun, 0x400454CA, struct.pack("16sH22x", b"tun0", 0x1001))
    host.ip(f"address add {HOST} peer 192.0.2.1 dev tun0", "link set tun0 up")
    host.start("[Interface tun0]\nProtocol=v1-tolerant").ctl("join", "--deliver", G)

    def read():
        assert select.select([tun], [], [], SOON)[0]
        return frames.Frame(0, bytes(14) + os.read(tun, 2000))

    first = read()
    assert (first.kind, first.src, first.dst, first.ttl) == (frames.V1_REPORT, HOST, G, 1)
    os.write(tun, frames.report(G)[14:])
    wait_for(lambda: host.counter("reports_received", "tun0"))
    os.write(tun, frames.query(1)[14:])
    assert read().group == G
    listener = host.listen()
    os.write(tun, frames.udp(G, b"through the tunnel")[14:])
    assert listener.recv(100) == b"through the tunnel" and host.status("tun0")["filter"] == "none"


@pytest.mark.skipif(not os.access("/dev/net/tun", os.W_OK), reason="/dev/net/tun is not usable")
def test_a_link_that_only_broadcasts_gets_broadcasts(lab):
    host, everyone = lab.host(), "ff:ff:ff:ff:ff:ff"
    with host.entered():
        tap = os.open("/dev/net/tun", os.O_RDWR)
    lab.cleanup.callback(os.close, tap)
    fcntl.ioctl(tap, 0x400454CA, struct.pack("16sH22x", b"eth0", 0x1002))
    fcntl.ioctl(tap, 0x400454CD, 780)  # it claims to be HIPPI, which has no group addresses
    host.ip("link set eth0 up")
    host.start().ctl("join", G)
    assert select.select([tap], [], [], SOON)[0]
    assert frames.Frame(0, os.read(tap, 2000)).dst_mac == everyone
    os.write(tap, frames.ethernet(frames.query()[14:], everyone))
    os.write(tap, frames.report(G, dst=everyone))
    wait_for(lambda: host.counter("reports_suppressed") == host.counter("queries_received") == 1)
    assert host.status()["filter"] == "none" and host.filter() == set()
