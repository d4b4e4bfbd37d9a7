"""RFC 1112 on the wire, beside tshark, a Linux bridge and the kernel's own IGMPv1."""
import os
import time
from pathlib import Path

import pytest

import frames
from frames import ALL_HOSTS, QUERY, ROUTER_ALERT, V1_REPORT, ethernet, igmp, ip, query, report
from lab import G, HOST, HOST_MAC, entries
from netns import wait_for


def test_tshark_decodes_our_report_as_correct_igmpv1(host, wire):
    host.ctl("join", "239.129.2.3")
    frames.write_pcap(host.folder / "pcap", wait_for(wire.reports)[:1])
    expected = {"eth.dst": "01:00:5e:01:02:03", "eth.src": HOST_MAC, "ip.src": HOST,
                "ip.dst": "239.129.2.3", "ip.ttl": "1", "ip.opt.ra": "0", "ip.checksum.status": "1",
                "igmp.version": "1", "igmp.type": "0x12", "igmp.maddr": "239.129.2.3",
                "igmp.checksum.status": "1", "_ws.expert": ""}
    decoded = host.run("tshark", "-r", host.folder / "pcap", "-o", "ip.check_checksum:TRUE",
                       "-T", "fields", *(f"-e{field}" for field in expected)).stdout
    assert dict(zip(expected, decoded.rstrip("\n").split("\t"))) == expected


def test_our_report_equals_that_of_a_v1_kernel(idle_host, wire):
    idle_host.sysctl("ipv4/conf/eth0/force_igmp_version", 1)
    member = idle_host.kernel_join(G)
    theirs = wait_for(wire.reports)[0]
    member.close()
    wire.clear()
    idle_host.start().ctl("join", G)
    assert wait_for(wire.reports)[0].raw == theirs.raw


@pytest.mark.slow
def test_we_and_a_v1_kernel_suppress_each_other(lab):
    lab.bridge(snooping=0)
    ours, kernel, router = lab.station(10), lab.station(11), lab.station(1)
    tap = router.tap("eth0")
    kernel.sysctl("ipv4/conf/eth0/force_igmp_version", 1)
    kernel.sysctl("ipv4/igmp_qrv", 1)
    wanted = frames.groups(G, 60)
    for group in wanted:
        kernel.kernel_join(group)
    tap.await_reports(wanted)
    ours.start().ctl("join", f"{G}+60")
    wait_for(lambda: len(tap.reports()) >= 120)
    tap.clear()
    tap.send(query())
    time.sleep(10.5)
    senders = [frame.src for frame in tap.reports()]
    assert tap.reported() == set(wanted)
    assert len(senders) <= 66  # reports that cross on the wire cannot suppress each other
    assert senders.count(HOST) >= 10 and senders.count("192.0.2.11") >= 10
    assert ours.counter("reports_suppressed") >= 10


@pytest.mark.slow
def test_a_snooping_bridge_gains_keeps_and_ages_out_the_group(lab):
    lab.bridge(querier=1, query_interval=200, startup_query_interval=200,
               query_response_interval=100, membership_interval=1300)
    host = lab.station(10).start()
    assert G not in lab.mdb("p10")
    host.ctl("join", G, "239.1.1.2")
    wait_for(lambda: lab.mdb("p10") >= {G, "239.1.1.2"})
    host.ctl("leave", "239.1.1.2")
    started = time.monotonic()
    while time.monotonic() < started + 24:  # past the entry that the repeated report alone makes
        assert G in lab.mdb("p10")
        time.sleep(0.5)
    assert "239.1.1.2" not in lab.mdb("p10")
    assert host.counter("queries_received") >= 10


@pytest.mark.slow
def test_delays_are_uniform_and_within_ten_seconds(host, wire):
    wanted = frames.groups(G, 500)
    host.ctl("join", f"{G}+500")
    wait_for(lambda: len(wire.reports()) == 1000)
    wire.clear()
    wire.send(query())
    # The daemon's clock starts when it reads the query, which a busy machine can put off.
    wait_for(lambda: host.counter("queries_received"), pause=0.001)
    asked = time.time()
    assert max(row["next_report"] or 0 for row in host.call("List", groups=[f"{G}+500"])[
        "memberships"]) <= 9.9
    wire.await_reports(wanted)
    delays = sorted(frame.time - asked for frame in wire.reports())
    assert len(delays) == 500 and delays[-1] <= 10
    # Kolmogorov-Smirnov: uniform delays are further off than this once in a million runs.
    assert max(abs(delay / 10 - (i + 0.5) / 500) for i, delay in enumerate(delays)) < 0.13


V3_BODY = b"\x02\x7d\0\0"
GENERAL = ip(igmp(QUERY), ALL_HOSTS)
VALID_QUERIES = {
    "padding": query() + b"\xa5" * 18,
    "options": ethernet(ip(igmp(QUERY), ALL_HOSTS, options=ROUTER_ALERT + b"\1" * 8)),
    "v2": query(100),
    "v3 summed whole": frames.v3_query(100),
    "v3 summed over 8": ethernet(ip(igmp(QUERY, code=100) + V3_BODY, ALL_HOSTS)),
    "from 0.0.0.0": query(src="0.0.0.0"),
    "from another subnet": query(src="198.51.100.1"),
    "to our MAC": ethernet(GENERAL, HOST_MAC),
    "priority tag": query(vlan=0),
}
DROPPED_QUERIES = [
    ("other_host", query(vlan=5)),
    ("other_host", ethernet(GENERAL, "02:00:00:00:00:77")),
    ("query_destination", query(100, G, dst=G)),
    ("group_source", query(src="239.9.9.9")),
    ("bad_checksum", query()[:-1] + b"\1"),
    ("bad_ip_checksum", ethernet(GENERAL[:8] + b"\2" + GENERAL[9:])),
    ("bad_ip_header", query()[:-1]),
    ("too_short", ethernet(ip(igmp(QUERY)[:6], ALL_HOSTS)) + bytes(20)),
    ("fragment", ethernet(ip(igmp(QUERY), ALL_HOSTS, fragment=0x2000))),
]
DROPPED_REPORTS = [
    ("unicast_report", report(G, dst=HOST_MAC)),
    ("own_frame", ethernet(ip(igmp(V1_REPORT, G), G, "0.0.0.0"), src=HOST_MAC)),
    ("own_frame", report(G, src=HOST)),
    ("other_host", report(G, vlan=5)),
    ("report_mismatch", ethernet(ip(igmp(V1_REPORT, G), "239.1.1.2"))),
] + [("other_type", report(G, kind)) for kind in (0x13, 0x14, 0x16, 0x17, 0x1f)]


def send_and_count(host, wire, counter, frame):
    before = host.counter(counter)
    wire.send(frame)
    wait_for(lambda: host.counter(counter) == before + 1)


def silence(host, wire):
    send_and_count(host, wire, "reports_received", report(G) + b"\x5a" * 18)
    assert host.state() == "idle"


def test_real_world_queries_start_the_timer(host, wire):
    host.ctl("join", "--wait", G)
    for name, frame in VALID_QUERIES.items():
        silence(host, wire)
        sent = host.counter("reports_sent")
        send_and_count(host, wire, "queries_received", frame)
        assert host.state() == "delaying" or host.counter("reports_sent") > sent, name


def test_invalid_queries_are_counted_by_reason_and_not_logged(host, wire):
    host.ctl("join", "--wait", G)
    silence(host, wire)
    log, sent = host.log(), host.counter("reports_sent")
    for reason, frame in DROPPED_QUERIES:
        send_and_count(host, wire, "dropped_" + reason, frame)
        assert host.state() == "idle", reason
    assert host.counter("reports_sent") == sent
    assert [line for line in host.log()[len(log):].splitlines() if "ignores" not in line] == []


@pytest.mark.slow
def test_invalid_reports_do_not_silence_us(host, wire):
    host.ctl("join", G)
    for reason, frame in DROPPED_REPORTS:
        send_and_count(host, wire, "dropped_" + reason, frame)
    wait_for(lambda: len(wire.reports(G)) == 2)
    assert host.counter("reports_received") == host.counter("reports_suppressed") == 0


@pytest.mark.slow
def test_all_hosts_is_idle_and_never_reported_but_other_local_groups_are(host, wire):
    host.ctl("join", "224.0.0.0/30")
    wire.send(query())
    assert host.state(ALL_HOSTS) == "idle"
    time.sleep(10.2)
    assert wire.reported() == {"224.0.0.2", "224.0.0.3"}
    host.ctl("leave", "224.0.0.0/30")
    assert {frame.kind for frame in wire.frames()} == {V1_REPORT}


def test_rfc1054_accepts_any_destination_and_a_group_as_source(idle_host, wire):
    host = idle_host.start(f"[Interface eth0]\nProtocol=rfc1054\nJoin={G}")
    send_and_count(host, wire, "queries_received", query(dst="239.7.7.7"))
    send_and_count(host, wire, "queries_received", query(src="239.9.9.9"))


def test_five_thousand_groups_join_with_default_sysctls(host, wire):
    host.ctl("join", "--wait", f"{G}+5000")
    assert wire.reported() == set(frames.groups(G, 5000))
    assert list(host.members()) == frames.groups(G, 5000)


def test_only_igmp_wakes_the_daemon(idle_host, wire):
    host = idle_host.start("[Interface eth0]")
    wait_for(lambda: host.filter() == entries() and host.proc_status("State") == "S")
    time.sleep(0.3)
    before = host.proc_status("voluntary_ctxt_switches")
    wire.send(*[frames.udp(ALL_HOSTS, b"x")] * 2000)
    time.sleep(0.5)
    assert host.proc_status("voluntary_ctxt_switches") == before


@pytest.mark.skipif("IGMPH_CAPTURES" not in os.environ, reason="IGMPH_CAPTURES is not set")
@pytest.mark.parametrize("name, queries, reports", [
    ("tcpdump-IGMP_V1", 3, 24), ("tcpdump-IGMP_V2", 2, 0), ("tcpdump-igmpv3-queries", 6, 0),
    ("tcpdump-PIM-SM_join_prune", 0, 0), ("wireshark-IGMP-dataset", 10, 10)])
def test_public_captures_give_their_known_results(idle_host, wire, name, queries, reports):
    host = idle_host.start("[Interface eth0]")
    replayed = [raw for raw in frames.read_pcap(Path(os.environ["IGMPH_CAPTURES"], name + ".pcap"))
                if raw[12:14] == b"\x08\0" and raw[30] >> 4 == 14]
    wire.send(*replayed)
    igmp_frames = sum(raw[23] == 2 for raw in replayed)
    wait_for(lambda: sum(host.status()["counters"].values()) == igmp_frames)
    assert host.counter("queries_received") == queries
    assert host.counter("reports_received") == reports
