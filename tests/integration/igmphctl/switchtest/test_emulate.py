"""emulate, as tshark, a querier, a neighbour and a Linux bridge see its hosts."""
import collections
import os
import pty
import resource
import signal
import socket
import struct
import time

import pytest

import frames
from emulate_runner import FIRST, Emulation, notes
from doctor_runner import WITHOUT_CAPTURE
from frames import ALLOW, BLOCK, IS_EX, IS_IN, LEAVE, V2_REPORT, V3_REPORT, arp_request
from lab import HOST, HOST_MAC, SANITIZED, G
from netns import wait_for
from router import ANY, Router
from streams import Receiver, await_flowing, losses

SOURCE = "198.51.100.7"


def tagged(lab):
    """Returns a function that gives the (VLAN, frame) of all that has come on the wire."""
    port, found = lab.far.socket(socket.AF_PACKET, socket.SOCK_RAW, 0), []
    port.setsockopt(263, 8, 1)  # PACKET_AUXDATA
    port.setsockopt(263, 23, 1)  # PACKET_IGNORE_OUTGOING
    port.bind(("wire0", 3))
    port.setblocking(False)

    def read():
        try:
            while True:
                raw, [(_, _, about)], *_ = port.recvmsg(2048, 64)
                found.append((struct.unpack_from("H", about, 16)[0], frames.Frame(0, raw)))
        except BlockingIOError:
            return found

    return read


@pytest.mark.parametrize("protocol, version", [("v1", 1), ("rfc1054", 1), ("v1-tolerant", 1),
                                               ("v2", 2), ("v3", 3)])
def test_tshark_sees_distinct_and_correct_hosts(idle_host, wire, protocol, version):
    results = Emulation(idle_host, 300, "--protocol", protocol, "--mac", "02-00-00-0A-00-F0",
                        f"{G}+2").stop()
    frames.write_pcap(idle_host.folder / "pcap", wire.frames())
    fields = "eth.src ip.src igmp.version ip.ttl ip.checksum.status igmp.checksum.status _ws.expert"
    rows = idle_host.run("tshark", "-r", idle_host.folder / "pcap", "-o", "ip.check_checksum:TRUE",
                         "-T", "fields", *(f"-e{name}" for name in fields.split())).stdout
    assert {tuple(row.split()) for row in rows.splitlines()} == {
        ((0x0200000A00F0 + i).to_bytes(6, "big").hex(":"), address, str(version), "1", "1", "1")
        for i, address in enumerate(frames.groups(FIRST, 300))}
    assert results["reports_sent"] + results["leaves_sent"] == len(wire.frames())
    assert (results["hosts"], results["version"], results["notes"]) == (300, version, [])


@pytest.mark.slow
def test_two_hundred_hosts_answer_a_v1_query_with_one_report_for_each_group(idle_host, wire):
    emulation = Emulation(idle_host, 200, "--protocol", "v1", f"{G}+20")
    time.sleep(11)  # the last host repeats its first reports
    wire.clear()
    wire.send(frames.query())
    time.sleep(10.2)
    assert sorted(frame.group for frame in wire.reports()) == sorted(frames.groups(G, 20))
    assert len({frame.src for frame in wire.reports()}) > 10
    assert emulation.stop()["queries_received"] == 1


@pytest.mark.parametrize("options, kind", [(["--protocol", "v2", "--no-suppress"], V2_REPORT),
                                           ([], V3_REPORT)])
def test_without_suppression_every_host_answers_at_its_own_time(idle_host, wire, options, kind):
    Emulation(idle_host, 200, *options, G)
    wait_for(lambda: len(wire.frames()) >= 200)
    wire.clear()
    wire.send(frames.v3_query(30))

    def answers():
        return {frame.src: frame.time for frame in wire.reports(kind=kind)
                if kind == V2_REPORT or frame.records() == [(IS_EX, G, ())]}

    wait_for(lambda: set(answers()) == set(frames.groups(FIRST, 200)))
    assert len({round(at, 1) for at in answers().values()}) > 2


def test_each_vlan_has_its_own_hosts_querier_and_suppression(lab, idle_host, wire):
    seen = tagged(lab)
    emulation = Emulation(idle_host, 9, "--vlan", "100+3", G)
    addresses = frames.groups(FIRST, 9)
    wait_for(lambda: len(seen()) == 18)
    assert {(vlan, frame.src) for vlan, frame in seen()} == {
        (100 + i // 3, address) for i, address in enumerate(addresses)}
    seen().clear()
    wire.send(frames.query(1), frames.query(1, vlan=99), frames.query(1, vlan=100),
              frames.query(1, vlan=101))
    wait_for(lambda: len(seen()) >= 2)
    time.sleep(0.3)
    assert sorted((vlan, frame.kind) for vlan, frame in seen()) == [(100, V2_REPORT),
                                                                    (101, V2_REPORT)]
    seen().clear()
    assert emulation.stop()["queries_received"] == 2
    assert {(vlan, frame.kind) for vlan, frame in seen()} == {(100, LEAVE), (101, LEAVE),
                                                              (102, V3_REPORT)}


def test_sources_come_from_the_command_line_and_from_a_file(idle_host, wire):
    (path := idle_host.folder / "list.m3u").write_text(
        f"#EXTM3U\n#EXTINF:-1,News\nrtp://{SOURCE}@232.1.1.1:5000\n")
    emulation = Emulation(idle_host, 3, "-f", path, "198.51.100.8@232.1.1.1")
    wire.send(frames.v3_query(1, "232.1.1.1", [SOURCE, "198.51.100.9"]))

    def said(*record):
        return {frame.src for frame in wire.frames() if record in frame.records()}

    everyone, both = set(frames.groups(FIRST, 3)), (SOURCE, "198.51.100.8")
    wait_for(lambda: said(IS_IN, "232.1.1.1", (SOURCE,)) == everyone)
    emulation.stop()
    assert said(ALLOW, "232.1.1.1", both) == said(BLOCK, "232.1.1.1", both) == everyone
    assert "only v3" in Emulation(idle_host, 1, "--protocol", "v2", "-f", path).remarks


def test_a_neighbours_kernel_resolves_the_hosts_and_no_other_address(lab, idle_host):
    emulation = Emulation(idle_host, 50, G, address="192.0.2.100")
    lab.far.ip("address add 192.0.2.1/24 dev wire0")
    for last in 99, 150, 100, 149:
        lab.far.socket(socket.AF_INET, socket.SOCK_DGRAM).sendto(b"x", (f"192.0.2.{last}", 9))

    def resolved():
        rows = (line.split() for line in lab.far.proc("arp").splitlines()[1:])
        return {row[0]: row[3] for row in rows if row[2] == "0x2"}

    wait_for(lambda: len(resolved()) >= 2)
    assert resolved() == {"192.0.2.100": "02:69:c0:00:02:64", "192.0.2.149": "02:69:c0:00:02:95"}
    assert notes(emulation.stop()) == {}


def test_arp_is_answered_only_on_the_hosts_vlan_and_a_taken_address_is_named(lab, idle_host, wire):
    emulation, seen = Emulation(idle_host, 2, "--vlan", "7+2", G), tagged(lab)
    wire.send(arp_request(FIRST), arp_request(FIRST, vlan=8), arp_request(FIRST, FIRST, vlan=7),
              arp_request("10.9.0.2", vlan=8))
    replies = wait_for(lambda: [(vlan, frame.src_mac, frame.dst_mac) for vlan, frame in seen()
                                if frame.raw[12:14] == b"\x08\x06"])
    results = emulation.stop()
    assert replies == [(8, "02:69:0a:09:00:02", frames.ROUTER_MAC)] and results["arp_replies"] == 1
    assert f"uses {FIRST}." in results["notes"][0]["text"]


@pytest.mark.parametrize("protocol", ["v2", "v3"])
def test_a_bridge_forwards_until_the_last_host_has_left(lab, protocol):
    lab.strict_switch(version=int(protocol[1]))
    host = lab.station(10)
    lab.far.run("bridge", "link", "set", "dev", "p10", "mcast_flood", "off")
    source, receivers = lab.stream(G), {"capture": Receiver.capturing(host, "eth0", G)}
    last = Emulation(host, 1, "--protocol", protocol, G)
    others = Emulation(host, 100, "--protocol", protocol, G, address="10.9.1.1")
    assert losses(source, receivers, others.stop, 3) == {"capture": 0}
    assert notes(last.stop()) == {}
    wait_for(lambda: lab.mdb("p10") == set())


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT, signal.SIGPIPE,
                                 signal.SIGRTMIN, "timeout", "closed output", "two signals"])
def test_however_it_ends_they_leave(lab, switched, how):
    def heed_signals():
        """A shell's background job ignores some, and its children inherit that."""
        for number in signal.SIGHUP, signal.SIGQUIT:
            signal.signal(number, signal.SIG_DFL)

    emulation = Emulation(switched, 500, *["--timeout", 2] * (how == "timeout"), f"{G}+3",
                          preexec_fn=heed_signals)
    wait_for(lambda: how == "timeout" or len(lab.mdb("p10")) == 3)
    if how == "closed output":
        emulation.process.stdout.close()
    if how != "timeout":
        emulation.process.send_signal(signal.SIGINT if isinstance(how, str) else how)
    if how == "two signals":
        emulation.process.terminate()
    assert emulation.process.wait(30) == (how == "closed output")
    assert lab.mdb("p10") == set() and switched.link("eth0")["promiscuity"] == 0


@pytest.mark.skipif(SANITIZED, reason="ASan cannot run under a cap on its memory")
def test_they_leave_when_memory_runs_out(lab, switched):
    process = switched.background("emulate", "eth0", "--hosts", 20000, "--address", FIRST, "--rate",
                                  2000, f"{G}+3")
    wait_for(lambda: len(lab.mdb("p10")) == 3)
    resource.prlimit(process.pid, resource.RLIMIT_AS, (1, 1))
    assert "out of memory" in process.communicate(timeout=60)[1] and process.returncode == 1
    assert lab.mdb("p10") == set()


def test_under_nohup_a_hangup_does_not_end_it(idle_host, wire):
    emulation = Emulation(idle_host, 1, G,
                          preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN))
    emulation.process.send_signal(signal.SIGHUP)
    wire.send(frames.v3_query(3))
    wait_for(lambda: any((IS_EX, G, ()) in frame.records() for frame in wire.frames()))


@pytest.mark.parametrize("protocol", ["v2", "v3"])
@pytest.mark.parametrize("holder", ["daemon", "daemon, later", "daemon on a macvlan", "kernel"])
def test_what_this_host_has_joined_loses_no_datagram(lab, switched, protocol, holder):
    other, router = "239.1.1.2", Router(lab.far.tap("p10"))
    switched.ip("link add mv0 up link eth0 type macvlan")
    switched.start("[Interface *]\nProtocol=v1")
    source, receivers = lab.stream(G), {"it": Receiver.capturing(switched, "eth0", G)}
    switched.sysctl("ipv4/conf/eth0/igmpv3_unsolicited_report_interval", 10)
    if holder == "kernel":
        switched.kernel_join(G)
    elif holder != "daemon, later":
        switched.reload("[Interface mv0]\nProtocol=v3\n[Interface eth0]\nProtocol=v3")
        switched.ctl("join", "--wait", "mv0" if "macvlan" in holder else "eth0", G)
    time.sleep(1.1)  # so that the emulation cannot learn of it from a repeated report
    emulation = Emulation(switched, 20, "--protocol", protocol, G, other)
    if holder == "daemon, later":
        switched.ctl("join", "--wait", "eth0", G)
    wait_for(lambda: lab.mdb("p10") == {G, other})
    assert losses(source, receivers, emulation.process.terminate, 1.2) == {"it": 0}
    assert router.listen([(ANY, G)]) == []
    assert notes(emulation.results()) == {"leave-withheld": 1} and lab.mdb("p10") == {G}


@pytest.mark.parametrize("protocol", ["v2", "v3"])
def test_when_the_daemon_leaves_a_host_reports_the_group_again(idle_host, wire, protocol):
    idle_host.start("[Interface eth0]\nProtocol=v2").ctl("join", "--wait", G)
    emulation = Emulation(idle_host, 5, "--protocol", protocol, G)
    if protocol == "v3":
        wait_for(lambda: len(wire.reports(kind=V3_REPORT)) == 10)
    router = Router(wire)
    idle_host.ctl("leave", G)
    wait_for(lambda: wire.reports(kind=LEAVE) and wire.frames()[-1].src != HOST)
    router.listen()
    assert router.forwards((ANY, G))
    assert notes(emulation.stop()) == {}
    router.listen()
    assert not router.forwards((ANY, G))


def test_a_frame_that_the_switch_reflects_suppresses_no_host(idle_host, wire):
    emulation = Emulation(idle_host, 1, "--protocol", "v2", G)
    wire.send(frames.query(5), wait_for(lambda: wire.reports(kind=V2_REPORT))[0].raw)
    wait_for(lambda: len(wire.reports(kind=V2_REPORT)) >= 2, 5)
    assert emulation.stop()["reports_suppressed"] == 0


@pytest.mark.slow
def test_a_link_that_takes_no_frame_ends_the_run(idle_host):
    idle_host.run("tc", *"qdisc add dev eth0 root tbf rate 2mbit burst 2000 limit 1".split())
    assert "cannot send on eth0: No buffer" in idle_host.refused("emulate", "eth0", "--address",
                                                                 FIRST, G)


def test_the_rate_paces_the_start_and_a_terminal_shows_it(idle_host, wire):
    (ours, theirs), before = pty.openpty(), time.time()
    process, shown = idle_host.background("emulate", "eth0", "--hosts", 41, "--address", FIRST,
                                          "--rate", 20, G, stderr=theirs), b""
    while b"41 hosts up:" not in shown:
        shown += os.read(ours, 4096)
    process.terminate()
    assert process.communicate()[0].startswith("41 hosts on eth0, 1 group, IGMPv3\n")
    assert b" of 41 hosts up" in shown
    starts = {frame.src: frame.time for frame in reversed(wire.frames())}
    assert all(starts[address] >= before + i / 20 - 0.01
               for i, address in enumerate(frames.groups(FIRST, 41)))
    os.close(ours)
    os.close(theirs)


def test_the_hosts_report_again_after_a_flap_and_end_with_their_link(lab, switched):
    emulation = Emulation(switched, 10, G)
    source, receivers = lab.stream(G), {"capture": Receiver.capturing(switched, "eth0", G)}
    lab.far.ip("link set p10 down")
    wait_for(lambda: switched.link("eth0")["operstate"] != "UP" and lab.mdb("p10") == set())
    time.sleep(1.1)  # for the repeats of the first reports
    lab.far.ip("link set p10 up")
    await_flowing(source, receivers)
    lab.far.ip("link delete p10")
    assert emulation.results(status=1)["interrupted"] and "eth0 is gone" in emulation.errors


def test_a_slow_link_gets_every_report_and_leave(idle_host, wire):
    idle_host.run("tc", *"qdisc add dev eth0 root tbf rate 2mbit burst 2000 limit 3000".split())
    Emulation(idle_host, 1000, "--protocol", "v2", "--no-suppress", G).stop()
    wait_for(lambda: len(wire.reports(kind=LEAVE)) == 1000)
    assert len(collections.Counter(frame.src for frame in wire.reports(kind=V2_REPORT))) == 1000


@pytest.mark.parametrize("status, words, text", [
    (2, f"--address {FIRST} {G}", "needs an interface"),
    (2, f"eth0 {G}", "needs --address"),
    (2, f"eth0 --address {FIRST}", "needs groups"),
    (1, f"eth9 --address {FIRST} {G}", "unknown interface eth9"),
    (1, f"lo --address {FIRST} {G}", "not an Ethernet link"),
    (1, f"mv0 --address {FIRST} {G}", "use eth0"),
    (1, f"off --address {FIRST} {G}", "off is down"),
    (1, f"eth0 --hosts 10 --address 192.0.2.1 {G}", f"include {HOST}, which is this host's own"),
    (1, f"eth0 --hosts 9 --address 10.7.0.1 {G}", "include 10.7.0.9"),
    (1, f"eth0 --address 10.8.0.1 {G}", "include 10.8.0.1"),
    (1, f"eth0 --address {FIRST} --mac {HOST_MAC} {G}", "include that of eth0"),
    (2, f"eth0 --address 10.9.0 {G}", "--address 10.9.0:"),
    (2, f"eth0 --hosts 2 --address 223.255.255.255 {G}", "2 unicast addresses"),
    (2, f"eth0 --hosts 2 --address 126.255.255.255 {G}", "2 unicast addresses"),
    (2, f"eth0 --address {FIRST} --mac 01:00:00:00:00:01 {G}", "unicast"),
    (2, f"eth0 --hosts 2 --address {FIRST} --mac 02:ff:ff:ff:ff:ff {G}", "unicast"),
    (2, f"eth0 --address {FIRST} --mac 02:00:00:00:00 {G}", "--mac must be like"),
    (2, f"eth0 --hosts 9 --address {FIRST} --vlan 4090+6 {G}", "from 1 to 4094"),
    (2, f"eth0 --address {FIRST} --vlan 0 {G}", "from 1 to 4094"),
    (2, f"eth0 --address {FIRST} --vlan 5+2 {G}", "as many --hosts"),
    (2, f"eth0 --address {FIRST} --protocol v4 {G}", "must be one of"),
    (2, f"eth0 --address {FIRST} --zap 1 {G}", "two groups"),
    (2, f"eth0 --address {FIRST} --zap 0 {G}+2", "--zap must be at least"),
    (1, f"eth0 --address {FIRST} 224.0.0.1", "never reported"),
    (2, f"eth0 --hosts 250001 --address {FIRST} {G}", "from 1 to 250000"),
    (1, f"eth0 --hosts 250000 --address {FIRST} {G}+17", "the limit is 4194304"),
    (1, f"eth0 --address {FIRST} --zap 1 232.0.0.0/8", "is 1048576"),
    (1, f"eth0 --address {FIRST} CROWDED", "1024"),
])
def test_a_mistake_is_refused_before_anything_is_sent(idle_host, wire, status, words, text):
    idle_host.ip("link add mv0 up link eth0 type macvlan", "link add off type veth",
                 "address add 10.7.0.9/24 dev off")
    idle_host.start("[Interface mv0]\nAddress=10.8.0.1")
    crowded = " ".join(f"{source}@{G}" for source in frames.groups("10.1.0.1", 1025))
    assert text in idle_host.refused("emulate", *words.replace("CROWDED", crowded).split(),
                                     status=status)
    assert wire.frames() == []


def test_it_says_what_privilege_it_lacks(idle_host):
    assert "needs CAP_NET_RAW" in idle_host.run(*WITHOUT_CAPTURE, idle_host.igmphctl, "emulate",
                                                "eth0", "--address", FIRST, G, check=False).stderr
