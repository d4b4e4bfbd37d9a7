"""The host has other multicast programs, and a firewall."""
import socket
import struct
import time

import pytest

import frames
from frames import LEAVE, V1_REPORT, V2_REPORT
from lab import G, HOST
from netns import wait_for
from streams import Receiver, await_flowing, losses

THEIRS = "239.7.7.7"


def raw_igmp(host):
    raw = host.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_IGMP)
    raw.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton(HOST))
    raw.settimeout(10)
    return raw


def named(tap):
    return {record[1] for frame in tap.frames() for record in frame.records()}


@pytest.mark.crowded
@pytest.mark.parametrize("protocol, kernel, others", [
    ("v1", 3, ""), ("v1", 2, ""), ("v2", 3, ""), ("v2", 2, "ReportRate=1"),
    ("v1-tolerant", 3, "--deliver")])
def test_another_programs_leave_costs_at_most_50_ms(lab, switched, protocol, kernel, others):
    host = switched.start(f"[Interface eth0]\nProtocol={protocol}\nJoin={G}\n"
                          + others * ("=" in others))
    host.sysctl("ipv4/conf/eth0/force_igmp_version", kernel)
    if others == "--deliver":  # then the kernel's leave passes through the daemon
        host.ctl("join", "--deliver", THEIRS)
    program = host.kernel_join(G)
    time.sleep(0.2)
    lost = losses(lab.stream(G), {"capture": Receiver.capturing(host, "eth0", G)},
                  program.close, 1.5)
    undone = host.counter("local_leaves_undone")
    assert undone >= 1 and lost["capture"] <= 10 * undone


def test_our_leave_does_not_cut_a_local_programs_stream(lab, switched):
    host, port = switched.start("[Interface eth0]\nProtocol=v2"), lab.far.tap("p10")
    host.sysctl("ipv4/igmp_qrv", 1)
    host.kernel_join(G)
    host.kernel_join("239.1.1.2")
    host.ctl("join", "--wait", G, "239.1.1.3")
    host.ctl("join", "--wait", "--deliver", "239.1.1.2", "239.1.1.4")
    receivers = {group: Receiver.bound(host, group) for group in (G, "239.1.1.2")}
    lost = losses(lab.stream(*receivers, rate=50), receivers, lambda: host.ctl("leave", "--all"), 1)
    assert set(lost.values()) == {0} and port.reported(LEAVE) == {"239.1.1.3", "239.1.1.4"}


def test_a_querier_on_this_host_is_heard_and_answered(idle_host, wire):
    host = idle_host.start(f"[Interface eth0]\nProtocol=v2\nDeliver=yes\nJoin={G}")
    wire.await_reports([G], V2_REPORT)
    wire.send(frames.report(G))
    wait_for(lambda: host.state() == "idle")
    wire.clear()
    querier = raw_igmp(host)
    querier.sendto(frames.igmp(frames.QUERY, code=1), (frames.ALL_HOSTS, 0))
    wire.await_reports([G], V2_REPORT)
    assert host.status()["querier"]["address"] == HOST and host.counter("queries_received") == 1
    while frames.Frame(0, bytes(14) + querier.recv(99)).kind != V2_REPORT:
        pass
    assert len(wire.reports(G, V2_REPORT)) == 1


def test_while_we_deliver_a_local_router_still_hears_other_programs_join(host, wire):
    host.ctl("join", "--deliver", G)
    router = raw_igmp(host)
    router.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP,
                      socket.inet_aton("224.0.0.22") + socket.inet_aton(HOST))
    host.kernel_join(THEIRS)
    while THEIRS not in [r[1] for r in frames.Frame(0, bytes(14) + router.recv(999)).records()]:
        pass
    wait_for(lambda: THEIRS in named(wire))


@pytest.mark.parametrize("hook", ["output", "postrouting"])
def test_while_we_deliver_the_firewall_still_rules_other_programs_igmp(lab, switched, hook):
    host = switched.start(f"[Interface eth0]\nDeliver=yes\nJoin={G}")
    host.run("nft", "-f", "-", input=f"table ip fw {{ chain c {{\n"
             f"type filter hook {hook} priority 500\nip protocol igmp drop\n}}\n}}\n")
    source, receivers = lab.stream(G, THEIRS, rate=50), {
        group: Receiver.bound(host, group) for group in (G, THEIRS)}
    host.kernel_join(THEIRS)
    await_flowing(source, {G: receivers[G]})
    time.sleep(1.2)
    assert receivers[THEIRS].numbers == set()
    host.run("nft", "delete", "table", "ip", "fw")
    lab.far.tap("p10").send(frames.v3_query(1))
    await_flowing(source, receivers)


def test_while_we_deliver_a_raw_socket_sends_reports_as_they_are(host, wire):
    host.ctl("join", "--deliver", G)
    for group in G, THEIRS:
        raw_igmp(host).sendto(frames.igmp(V2_REPORT, group), (group, 0))
    wire.await_reports([G, THEIRS], V2_REPORT)


DETOURS = {
    "route": (["route add 239.0.0.0/8 via 192.0.2.1", "route add 224.0.0.0/8 via 192.0.2.1"], ""),
    "rule": (["route add 239.0.0.0/8 via 192.0.2.1 table 7", "rule add oif eth0 table 7"], ""),
    "mark": (["route add 239.0.0.0/8 via 192.0.2.1 table 7", "rule add fwmark 7 table 7"],
             "table ip fw { chain c {\ntype route hook output priority -150\n"
             "meta mark set 7\n}\n}\n"),
}


def take_detour(host, name):
    commands, rules = DETOURS[name]
    host.ip(f"neighbour add 192.0.2.1 lladdr {frames.ROUTER_MAC} dev eth0", *commands)
    host.run("nft", "-f", "-", input=rules)


@pytest.mark.parametrize("detour", DETOURS)
@pytest.mark.parametrize("kernel", [2, 3])
def test_a_relayed_report_is_what_the_kernel_sends_whatever_the_routes(lab, switched, detour,
                                                                       kernel):
    host, port = switched.start(), lab.far.tap("p10")
    host.sysctl("ipv4/conf/eth0/force_igmp_version", kernel)
    take_detour(host, detour)
    kind = V2_REPORT if kernel == 2 else frames.V3_REPORT

    def first_report(group):
        port.clear()
        host.kernel_join(group)
        frame = wait_for(lambda: [f for f in port.reports(kind=kind)
                                  if socket.inet_aton(group) in f.raw])[0]
        to_the_group = frame.dst_mac == frames.mac_of(frame.dst)
        return to_the_group, frame.raw[12:16], frame.raw[20:24], frame.src, frame.options

    direct = first_report("239.7.7.8")
    host.ctl("join", "--deliver", G)
    assert first_report(THEIRS) == direct and direct[0] and host.counter("kernel_reports_relayed")
    receivers = {"theirs": Receiver.bound(host, THEIRS)}
    assert losses(lab.stream(THEIRS), receivers, lambda: None, 0.2) == {"theirs": 0}


@pytest.mark.parametrize("detour", DETOURS)
def test_after_a_local_query_our_reports_follow_no_route(lab, switched, detour):
    host, port = switched.start("[Interface eth0]\nProtocol=v2"), lab.far.tap("p10")
    raw_igmp(host).sendto(frames.igmp(frames.QUERY, code=1), (frames.ALL_HOSTS, 0))
    wait_for(lambda: host.counter("queries_received"))
    take_detour(host, detour)
    host.ctl("join", "--deliver", G)
    receivers = {"ours": Receiver.bound(host, G)}
    assert losses(lab.stream(G), receivers, lambda: None, 0.2) == {"ours": 0}
    assert {(f.dst_mac, f.src, f.ttl) for f in port.reports(G, V2_REPORT)} == {
        (frames.mac_of(G), HOST, 1)}


def test_a_local_router_hears_reports_from_an_address_that_the_host_does_not_have(host, wire):
    host.reload("[Interface eth0]\nAddress=192.0.2.77")
    querier = raw_igmp(host)
    querier.sendto(frames.igmp(frames.QUERY, code=1), (frames.ALL_HOSTS, 0))
    wait_for(lambda: host.counter("queries_received"))
    host.ip("address flush dev eth0")
    wait_for(lambda: "192.0.2.77" in host.log())
    host.ctl("join", "--deliver", G)
    while (frame := frames.Frame(0, bytes(14) + querier.recv(99))).kind != V1_REPORT:
        pass
    assert (frame.src, frame.group) == ("192.0.2.77", G)


def test_other_programs_reports_from_a_link_without_an_address_keep_their_source(lab, host, wire):
    lab.cable(host, "eth1", "wire1", "198.51.100.10")
    host.ip("address flush dev eth0")
    host.ctl("join", "--deliver", "eth0", G)
    host.kernel_join(THEIRS)
    wait_for(lambda: named(wire) == {THEIRS})
    assert {frame.src for frame in wire.frames()} == {"0.0.0.0"}


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["leave", "stop"])
@pytest.mark.parametrize("robustness, interval", [(3, 1000), (7, 1000), (2, 4000)])
def test_no_leave_of_the_kernel_escapes_however_often_it_repeats(host, wire, ending, robustness,
                                                                 interval):
    host.sysctl("ipv4/conf/eth0/igmpv3_unsolicited_report_interval", interval)
    host.ctl("join", "--deliver", G)
    wire.send(frames.query(1, extra=struct.pack("BBxx", robustness, 125)))
    wait_for(lambda: host.counter("queries_received"))
    start = time.monotonic()
    host.ctl("leave", G) if ending == "leave" else host.stop()
    wait_for(lambda: host.run("nft", "list", "ruleset").stdout == "")
    time.sleep(max(start + (robustness - 1) * interval / 900 - time.monotonic(), 0))
    assert {frame.kind for frame in wire.frames()} == {V1_REPORT}


@pytest.mark.parametrize("head", ["", "flush ruleset\n"])
def test_a_ruleset_that_was_saved_during_delivery_loads_now_and_at_boot(lab, host, wire, head):
    host.run("nft", "-f", "-", input="table inet mine { chain guard { }; }\n")
    host.ctl("join", "--deliver", G)
    saved = head + host.run("nft", "list", "ruleset").stdout
    assert "igmphd" in saved
    booting = lab.host()
    booting.run("nft", "-f", "-", input=saved)
    assert booting.run("nft", "list", "tables").stdout == "table inet mine\n"
    host.run("nft", "delete", "table", "inet", "mine")
    receivers = {"bound": Receiver.bound(host, G)}
    assert losses(lab.stream(G, link="wire0", rate=50), receivers,
                  lambda: host.run("nft", "-f", "-", input=saved)) == {"bound": 0}
    assert "chain guard" in host.run("nft", "list", "ruleset").stdout
    wire.send(frames.v3_query(1))
    wait_for(lambda: host.counter("kernel_reports_withheld") >= 3)
    assert named(wire) == set()
