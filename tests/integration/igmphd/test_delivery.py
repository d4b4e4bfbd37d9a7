"""Datagrams (RFC 1112 sections 6 and 7): delivery to ordinary sockets, send and recv."""
import json
import os
import select
import signal
import socket
import subprocess
import time

import pytest

import frames
from frames import ROUTER, V1_REPORT, udp
from lab import G, HOST, IGMPHCTL
from netns import wait_for

TARGET = f"{G}:5000"
MARKER = "239.9.9.9"


def pending(listener):
    got = []
    while select.select([listener], [], [], 0.3)[0]:
        got.append(listener.recv(65536))
    return got


def tables(host):
    return host.run("nft", "list", "ruleset").stdout


def start_recv(host, *arguments, **options):
    receiver = host.background("recv", *arguments, **options)
    assert "listening" in str(receiver.stderr.readline())
    return receiver


def test_an_unmodified_program_receives_only_with_delivery(host, wire):
    program = host.spawn("socat", "-u", "UDP4-RECV:5000", "-", stdout=subprocess.PIPE)
    wait_for(lambda: ":1388" in host.proc("udp"))
    host.ctl("join", G)
    assert tables(host) == "" and not host.members()[G]["deliver"]
    wire.send(udp(G, b"too early\n"))
    host.ctl("join", "--deliver", G)
    wire.send(udp(G, b"delivered\n"))
    assert program.stdout.readline() == b"delivered\n"
    assert host.members()[G]["deliver"] and "flags owner" in tables(host)


@pytest.mark.parametrize("kind", ["Java", "[::]"])
def test_delivery_cannot_reach_the_sockets_that_the_manual_names_until_they_join(host, wire, kind):
    if kind == "[::]" and not os.path.exists("/proc/sys/net/ipv6"):
        pytest.skip("the kernel has no IPv6")
    program = host.socket(socket.AF_INET6 if kind == "[::]" else socket.AF_INET, socket.SOCK_DGRAM)
    if kind == "Java":
        program.setsockopt(socket.IPPROTO_IP, 49, 0)  # IP_MULTICAST_ALL
    program.bind(("", 5000))
    host.ctl("join", "--deliver", G)
    wire.send(udp(G, b"delivered"))
    assert pending(program) == []
    program.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP,
                       socket.inet_aton(G) + socket.inet_aton(HOST))
    wire.send(udp(G, b"joined"))
    assert pending(program) == [b"joined"]


def test_a_fragmented_datagram_and_one_with_ttl_1_arrive(lab, host, wire):
    lab.far.ip(f"address add {ROUTER}/24 dev wire0")
    host.ctl("join", "--deliver", G)
    listener, payload = host.listen(), os.urandom(9000)
    lab.far.run(IGMPHCTL, "send", "-i", "wire0", TARGET, input=payload, text=False)
    assert listener.recv(65536) == payload
    assert frames.Frame(0, udp(G, b"")).ttl == 1
    wire.send(udp(G, b"ttl 1"))
    assert listener.recv(100) == b"ttl 1"


def test_what_is_not_for_us_is_dropped_quietly_and_no_icmp_is_sent(lab, host, wire):
    lab.far.ip(f"address add {ROUTER}/24 dev wire0")
    lab.cable(host, "eth1", "wire1", "198.51.100.10")
    host.ctl("join", "--deliver", "eth0", G, "239.3.3.3")
    host.ctl("join", "--deliver", "eth1", "239.2.2.2")
    host.ctl("leave", "eth0", "239.3.3.3")
    listener, log = host.listen(), host.log()
    wire.send(udp("238.1.1.1", b"same MAC"), udp("239.2.2.2", b"other interface"),
              udp(G, b"group source", src="239.4.4.4"), udp("239.3.3.3", b"left"),
              udp(G, b"closed port", port=5001), frames.ethernet(frames.ip(b"x", G, protocol=253)),
              udp(G, b"ours"))
    assert pending(listener) == [b"ours"]
    assert [frame for frame in wire.frames() if frame.protocol == 1] == [] and host.log() == log


def test_the_same_group_works_on_two_interfaces(lab, host, wire):
    lab.cable(host, "eth1", "wire1", "198.51.100.10")
    other = lab.far.tap("wire1")
    receivers = [start_recv(host, "-i", name, "--count", 1, "--raw", TARGET)
                 for name in ("eth0", "eth1")]
    wire.await_reports([G])
    other.await_reports([G])
    other.send(udp(G, b"one", src="198.51.100.1"))
    assert receivers[1].communicate()[0] == "one"
    wire.send(udp(G, b"zero"))
    assert receivers[0].communicate()[0] == "zero"


def test_send_has_ttl_1_one_interface_and_one_local_copy(lab, host, wire):
    lab.cable(host, "eth1", "wire1", "198.51.100.10")
    other = lab.far.tap("wire1")
    host.reload("[Daemon]\nDefaultInterface=eth0")
    listener = host.listen()
    host.ctl("send", TARGET, "not a member")
    host.ctl("join", "--deliver", G)
    host.ctl("send", TARGET, "looped")
    host.ctl("send", "--no-loop", "--ttl", 7, TARGET, "not looped")
    assert pending(listener) == [b"looped"]
    datagrams = [frame for frame in wire.frames() if frame.protocol == 17]
    assert [(f.payload[8:], f.ttl, f.src, f.dst_mac) for f in datagrams] == [
        (text, ttl, HOST, "01:00:5e:01:01:01")
        for text, ttl in [(b"not a member", 1), (b"looped", 1), (b"not looped", 7)]]
    assert other.frames() == []
    host.ip("address flush dev eth1")
    assert "no IPv4 address" in host.refused("send", "-i", "eth1", TARGET, "x")


def test_standard_input_is_one_datagram_or_pieces_and_never_cut_silently(host):
    host.ctl("join", "--deliver", G)
    listener = host.listen()
    host.ctl("send", "--size", 4, TARGET, input="0123456789")
    assert pending(listener) == [b"0123", b"4567", b"89"]
    assert "at most 65507" in host.ctl("send", TARGET, input="x" * 70000, status=1).stderr
    assert pending(listener) == []


def test_recv_escapes_payloads_holds_while_it_runs_and_needs_no_privilege(host, wire):
    receiver = host.spawn("setpriv", "--bounding-set=-all", "--inh-caps=-all", IGMPHCTL, "-s",
                          host.control, "recv", TARGET, stdout=subprocess.PIPE,
                          stderr=subprocess.PIPE, text=True)
    receiver.stderr.readline()
    assert host.members()[G]["deliver"]
    wire.send(udp(G, b"a\x1b[2J\xff\n"))
    assert receiver.stdout.readline() == f"{ROUTER}:4000 7 a\\x1b[2J\\xff\\n\n"
    receiver.send_signal(signal.SIGINT)
    assert "received 1 datagram (7 bytes)" in receiver.communicate()[1] and receiver.returncode == 0
    wait_for(lambda: host.members() == {} and tables(host) == "")


def test_recv_reports_loss_duplicates_and_reordering_of_probes(host, wire):
    host.ctl("send", "--count", 6, "--interval", 0, "--size", 100, TARGET)
    probes = [frame.payload[8:] for frame in wire.frames()]
    receiver = start_recv(host, "--json", "--count", 6, TARGET)
    wire.send(*(udp(G, probes[i]) for i in (0, 2, 1, 2, 4, 5)))
    *datagrams, summary = map(json.loads, receiver.communicate()[0].splitlines())
    assert [(line["source"], line["size"]) for line in datagrams] == [(ROUTER, 100)] * 6
    assert (summary["lost"], summary["duplicates"], summary["reordered"]) == (1, 1, 1)


def test_recv_says_where_a_silent_stream_ends(host):
    assert "[no-traffic]" in host.refused("recv", "--timeout", 0.2, TARGET)


@pytest.mark.slow
def test_our_group_is_v1_only_and_other_programs_memberships_stay_intact(idle_host, wire):
    host = idle_host.start("[Interface eth0]\nProtocol=v1-tolerant")
    host.ctl("join", "--deliver", G)
    host.run("nft", "flush", "ruleset")
    source = ("192.0.2.7",)

    def records():
        return {record for frame in wire.frames() for record in frame.records()}

    any_source = host.kernel_join("239.2.2.2")
    specific = host.socket(socket.AF_INET, socket.SOCK_DGRAM)
    specific.setsockopt(socket.IPPROTO_IP, 39,  # IP_ADD_SOURCE_MEMBERSHIP
                        b"".join(map(socket.inet_aton, ("232.1.1.1", HOST, *source))))
    wait_for(lambda: records() == {(4, "239.2.2.2", ()), (5, "232.1.1.1", source)})
    wire.send(frames.v3_query(5))
    wait_for(lambda: records() >= {(2, "239.2.2.2", ()), (1, "232.1.1.1", source)})
    wait_for(lambda: len(wire.reports(G)) >= 2)
    host.ctl("leave", G)
    any_source.close()
    specific.close()
    wait_for(lambda: records() >= {(3, "239.2.2.2", ()), (6, "232.1.1.1", source)})
    wait_for(lambda: tables(host) == "")
    assert {record[1] for record in records()} == {"239.2.2.2", "232.1.1.1"}
    assert {f.kind for f in wire.frames() if f.dst == G} == {V1_REPORT}
    frames.write_pcap(host.folder / "pcap", wire.frames())
    assert set(host.run("tshark", "-r", host.folder / "pcap", "-o", "ip.check_checksum:TRUE",
                        "-Tfields", "-eip.checksum.status", "-eigmp.checksum.status"
                        ).stdout.split()) == {"1"}


def test_a_kernel_in_v2_mode_is_held_back_for_our_group_only(host, wire):
    host.sysctl("ipv4/conf/eth0/force_igmp_version", 2)
    host.ctl("join", "--deliver", G, MARKER)
    theirs = host.kernel_join("239.2.2.2")
    wire.await_reports(["239.2.2.2"], frames.V2_REPORT)
    host.ctl("leave", G)
    theirs.close()
    wire.await_reports(["239.2.2.2"], frames.LEAVE)
    assert wire.reported(frames.V2_REPORT) | wire.reported(frames.LEAVE) == {"239.2.2.2"}


def test_a_routing_daemons_igmp_is_not_diverted(host, wire):
    host.ctl("join", "--deliver", G)
    router = host.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_IGMP)
    router.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton(HOST))
    kinds = {frames.QUERY, 0x13, 0x14, 0x1e, 0x1f, 0x30}
    for kind in kinds:
        router.sendto(frames.igmp(kind), (frames.ALL_HOSTS, 0))
    wait_for(lambda: {frame.kind for frame in wire.frames()} >= kinds)
    assert host.counter("kernel_reports_relayed") == 0


def test_a_join_on_a_bridge_works_through_its_port(host, wire):
    host.ip("link add br7 type bridge", "link set eth0 master br7", "link set br7 up")
    host.await_up("br7")
    host.ctl("join", "--deliver", "br7", G)
    wire.await_reports([G])
    listener = host.listen()
    wire.send(frames.query(), udp(G, b"bridged"))
    assert listener.recv(100) == b"bridged"
    wait_for(lambda: host.counter("queries_received", "br7"))


@pytest.mark.crowded
def test_ten_thousand_groups_are_delivered_and_the_limit_is_stated(idle_host, wire):
    host = idle_host.start(f"[Interface eth0]\nDeliver=yes\nJoin={G}+5000")
    assert host.json("join", "239.2.0.0+5000")["undelivered"] == 0
    listener = host.listen()
    for group in frames.groups(G, 5000)[::50] + frames.groups("239.2.0.0", 5000)[49::50]:
        wire.send(udp(group, group.encode()))
        assert listener.recv(100) == group.encode()
    assert "join without delivery" in host.refused("join", "239.3.0.0/16")
    host.reload(f"[Interface eth0]\nJoin={G}+5000")
    assert len(host.proc("igmp").splitlines()) < 10 and host.status()["delivered"] == 0
    host.stop()
    assert {frame.kind for frame in wire.frames()} == {V1_REPORT}


@pytest.mark.parametrize("ending", ["stop", "kill"])
def test_no_table_outlives_the_daemon(host, ending):
    host.ctl("join", "--deliver", G)
    assert "flags owner" in tables(host)
    getattr(host, ending)()
    assert tables(host) == ""


def test_without_nftables_it_delivers_and_warns_once(host, wire):
    in_the_way = {"table": {"family": "ip", "name": "igmphd_61112 "}}
    host.run("nft", "-j", "-f", "-", input=json.dumps({"nftables": [{"add": in_the_way}]}))
    host.ctl("join", "--deliver", G)
    host.ctl("leave", G)
    time.sleep(0.1)
    host.ctl("join", "--deliver", G, MARKER)
    listener = host.listen()
    wire.send(udp(G, b"anyway"))
    assert listener.recv(100) == b"anyway" and host.log().count("cannot use nftables") == 1
    assert "nft_log" in host.log() and "nft_log" in host.ctl("status").stdout
