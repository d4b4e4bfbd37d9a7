"""status, monitor, doctor and metrics."""
import json
import resource
import signal
import time

import pytest

import frames
from frames import query, report
from lab import G, HOST
from netns import wait_for


def findings(host, kind="findings"):
    return {finding["id"] for finding in host.call("Doctor")[kind]}


def assert_finds(host, expected, remedy):
    wait_for(lambda: expected in findings(host))
    [finding] = host.json("doctor", status=1)["findings"]
    assert remedy in finding["remedy"] and finding["evidence"]
    assert f"{finding['summary']} [{expected}]" in host.ctl("doctor", status=1).stdout


def test_status_describes_the_querier(host, wire):
    host.ctl("join", G)
    assert host.status()["querier"] is None
    wire.send(frames.v3_query(25))
    wait_for(lambda: host.status()["querier"])
    time.sleep(0.5)
    wire.send(frames.v3_query(25))
    querier = wait_for(lambda: (q := host.status()["querier"])["interval"] and q)
    assert [querier[key] for key in ("address", "version", "max_response")] == ["192.0.2.1", 3, 2.5]
    assert querier["interval"] >= 0.49 and querier["last_heard"] >= 0


def test_a_healthy_lab_has_no_finding(lab):
    lab.bridge(querier=1, query_interval=100, startup_query_interval=100)
    host = lab.station(10).start()
    host.ctl("join", "--deliver", G)
    wait_for(lambda: host.counter("queries_received") >= 3)
    assert host.json("doctor") == {"findings": [], "notes": []}


def test_notes_are_not_findings(idle_host):
    host = idle_host.start(f"[Interface eth0]\nFilterLimit=1\nJoin={G}+2 238.1.1.1")
    wait_for(lambda: findings(host, "notes") == {"listening", "filter-open", "shared-mac"})
    assert "still listening" in host.ctl("doctor").stdout


def test_doctor_says_when_nothing_is_joined(lab, host):
    lab.cable(host, "eth1", "wire1")
    assert "nothing is joined [nothing-joined]" in host.ctl("doctor").stdout
    host.ctl("join", "eth0", G)
    assert "nothing-joined" not in host.ctl("doctor").stdout + host.ctl("doctor", "eth0").stdout
    assert "nothing-joined" in host.ctl("doctor", "eth1").stdout


def test_reports_that_do_not_leave_are_a_finding_until_none_is_waiting(host):
    host.run("nft", "add table netdev t; add chain netdev t out { type filter hook egress "
             "device eth0 priority 0; policy drop; }")
    host.ctl("join", G)
    assert_finds(host, "sends-failing", "egress")
    wait_for(lambda: "[sends-failing]" in host.log())
    host.ctl("leave", G)
    assert findings(host) == set()


def test_a_missing_link_and_one_that_is_down(lab, host):
    host.ctl("join", G)
    lab.far.ip("link set wire0 down")
    assert_finds(host, "link-down", "cable")
    host.ip("link set eth0 down")
    assert_finds(host, "link-down", "ip link set dev eth0 up")
    host.ip("link delete eth0")
    assert_finds(host, "link-missing", "Create")


@pytest.mark.slow
def test_no_querier_and_then_a_silent_one_reach_the_log_once_per_change(idle_host, wire):
    host = idle_host.start(f"[Interface eth0]\nQueryInterval=1\nJoin={G}")
    wait_for(lambda: "[no-querier]" in host.log())
    assert_finds(host, "no-querier", "RefreshInterval")
    wire.send(query())
    wait_for(lambda: "[querier-silent]" in host.log())
    assert_finds(host, "querier-silent", "RefreshInterval")
    assert [host.log().count(text) for text in ("[no-querier]", "case: no-querier", "[querier-")
            ] == [1, 1, 1]
    host.reload(f"[Interface eth0]\nQueryInterval=1\nJoin={G}\nRefreshInterval=60")
    assert findings(host) == set() and findings(host, "notes") == {"refreshing"}


def test_competing_queriers(host, wire):
    host.ctl("join", G)
    wire.send(*[query(), query(100, src="192.0.2.2")] * 3)
    assert_finds(host, "competing-queriers", "turn one off")


@pytest.mark.parametrize("frame, expected", [(query(100, G, dst=G), "queries-ignored"),
                                             (query(10, G), "answers-late"),
                                             (query(20), "answers-late")],
                         ids=["to the group", "about the group", "general"])
def test_queries_that_v1_serves_badly(host, wire, frame, expected):
    host.ctl("join", G)
    wire.send(query(10, "239.9.9.9", dst="239.9.9.9"), query(10, "239.9.9.9"))
    wait_for(lambda: host.counter("queries_received"))
    assert findings(host) == set()
    wire.send(frame)
    assert_finds(host, expected, "v1-tolerant")
    host.reload("[Interface eth0]\nProtocol=v1-tolerant")
    assert findings(host) == set()


def test_no_source_address(host):
    host.ip("address flush dev eth0")
    host.ctl("join", G)
    assert_finds(host, "no-address", "Address=")
    host.reload("[Interface eth0]\nAddress=0.0.0.0")
    assert findings(host) == set()


def test_a_source_specific_group(host):
    host.ctl("join", "232.1.1.1")
    assert_finds(host, "source-specific", "with a source")


def test_bad_checksums(host, wire):
    host.ctl("join", G)
    wire.send(query()[:-1] + b"\1")
    assert_finds(host, "bad-checksums", "tcpdump")


def test_a_rate_too_low_for_the_groups(idle_host):
    host = idle_host.start(f"[Interface eth0]\nReportRate=10\nJoin={G}+100")
    assert findings(host) == set()
    host.ctl("join", "239.2.2.2")
    assert_finds(host, "rate-too-low", "ReportRate=12")
    assert wait_for(lambda: host.log().count("[rate-too-low]")) == 1


@pytest.mark.parametrize("mode", [1, 2])
def test_rp_filter_is_only_a_note_while_no_source_is_known(host, wire, mode):
    host.sysctl("ipv4/conf/all/rp_filter", mode)
    host.ctl("join", G)
    assert "rp-filter" not in findings(host, "notes")
    host.ctl("join", "--deliver", G)
    assert "rp-filter" in findings(host, "notes") and findings(host) == set()
    listener = host.listen()
    wire.send(frames.udp(G, b"dropped", src="198.51.100.7"))
    host.ip("route add default via 192.0.2.1")
    wire.send(frames.udp(G, b"passed", src="198.51.100.7"))
    assert listener.recv(100) == b"passed" and "rp-filter" not in findings(host, "notes")


def test_a_refused_kernel_join_is_a_finding_until_a_retry_works(host):
    host.sysctl("ipv4/igmp_max_memberships", 0)
    assert "not delivered yet" in host.ctl("join", "--deliver", G).stderr
    assert_finds(host, "delivery-failing", "igmp_max_memberships")
    host.sysctl("ipv4/igmp_max_memberships", 20)
    wait_for(lambda: findings(host) == set() and "010101EF" in host.proc("igmp"))


def test_a_link_without_a_socket_is_a_finding_until_a_retry_works(lab, host):
    admin = host.connect()
    admin.call("Join", interface="eth1", groups=[G], allow_missing=True)
    limits = resource.prlimit(host.process.pid, resource.RLIMIT_NOFILE)
    resource.prlimit(host.process.pid, resource.RLIMIT_NOFILE, (3, limits[1]))
    lab.cable(host, "eth1", "wire1")
    tap = lab.far.tap("wire1")
    assert admin.call("Doctor")["parameters"]["findings"][0]["id"] == "link-unusable"
    resource.prlimit(host.process.pid, resource.RLIMIT_NOFILE, limits)
    tap.await_reports([G])


def test_monitor_shows_the_state_and_then_each_event_of_its_groups(idle_host, wire):
    host = idle_host.start("[Interface eth0]\nProtocol=v2\nJoin=239.1.1.9")
    wait_for(wire.frames)
    wire.send(report("239.1.1.9"))
    wait_for(lambda: host.counter("reports_received"))
    monitor = host.background("monitor", "--json", "eth0", "239.1.1.0/24")
    text = host.background("monitor")
    assert "the link is up" in text.stdout.readline()

    seen = []

    def event():
        """The next one, passing over the repeat of our own report, which comes at random."""
        line = json.loads(monitor.stdout.readline())
        seen.append((line["event"], line["group"], line["source"]))
        return event() if seen[-1] in seen[:-1] else seen[-1]

    assert [event(), event()] == [("state", None, None), ("member", "239.1.1.9", None)]
    host.ctl("join", "--wait", "239.2.2.2", G)
    host.process.send_signal(signal.SIGSTOP)  # so that it reads the query and the report together
    wait_for(lambda: host.proc_status("State") == "T")
    wire.send(query(255, G), report(G), report("239.1.1.77"))
    host.process.send_signal(signal.SIGCONT)
    assert [event() for _ in range(5)] == [
        ("join", G, None), ("report", G, HOST), ("query", G, "192.0.2.1"),
        ("suppressed", G, "192.0.2.99"), ("report", "239.1.1.77", "192.0.2.99")]
    host.ctl("leave", G)
    host.ip("link set eth0 down")
    assert [event(), event()] == [("leave", G, None), ("link", None, None)]
    assert any("join" in line and "239.2.2.2" in line for line in text.stdout)
    text.terminate()
    assert text.wait() == 0


@pytest.mark.parametrize("config", ["", "[Interface nic0]", "[Interface nic0]\nProtocol=v3"])
def test_monitor_shows_all_igmp_that_a_filtering_link_hears(idle_host, wire, config):
    idle_host.ip("link add nic0 up link eth0 type macvlan")
    host = idle_host.start(config)
    monitor = host.background("monitor", "--json", "nic0")
    assert "the link is up" in monitor.stdout.readline()
    wait_for(lambda: "01005e000016" in host.proc("dev_mcast"))

    def send(message, to):
        wire.send(frames.ethernet(frames.ip(message, to, "192.0.2.99")))

    records = bytes([frames.ALLOW, 0, 0, 1, 232, 1, 1, 1, 10, 0, 0, 1,
                     frames.TO_IN, 0, 0, 0, 239, 1, 1, 1, 200, 0, 0, 0, 239, 1, 1, 2])
    send(frames.igmp(frames.V3_REPORT, "0.0.0.3", extra=records), "224.0.0.22")
    send(frames.igmp(frames.LEAVE, G), "224.0.0.2")
    send(frames.igmp(frames.V2_REPORT, "224.0.0.2"), "224.0.0.2")
    send(frames.igmp(0x13), frames.ALL_HOSTS)
    send(bytes(8), frames.ALL_HOSTS)
    events = [json.loads(monitor.stdout.readline()) for _ in range(7)]
    assert [(e["event"], e["group"], e["sources"] or [], e["detail"]) for e in events] == [
        ("report", "232.1.1.1", ["10.0.0.1"], "v3 join from 192.0.2.99"),
        ("leave-heard", G, [], "v3 leave from 192.0.2.99"),
        ("report", "239.1.1.2", [], "v3 record of an unknown kind from 192.0.2.99"),
        ("leave-heard", G, [], "v2 leave from 192.0.2.99"),
        ("report", "224.0.0.2", [], "v2 report from 192.0.2.99"),
        ("other", None, [], "IGMP of type 0x13 from 192.0.2.99"),
        ("other", None, [], "a malformed packet; ignored: dropped_bad_checksum")]
    monitor.terminate()
    wait_for(lambda: "01005e000016" not in host.proc("dev_mcast"))
    wait_for(lambda: bool(host.call("Status")["interfaces"]) == bool(host.filter("nic0"))
             == bool(config))
    assert wire.frames() == []


@pytest.mark.parametrize("commands, names, words", [
    ([], [], "no interface is active"), (["link set eth0 down"], ["eth0"], "the link is down"),
    (["link add br0 type bridge", "link set eth0 master br0"], ["eth0"], "a port of br0")])
def test_monitor_says_why_it_can_hear_nothing(host, commands, names, words):
    host.ip(*commands)
    line = host.background("monitor", *names).stdout.readline()
    assert words in line and "so no IGMP is heard" in line


@pytest.mark.crowded
def test_a_slow_monitor_is_told_exactly_what_it_missed(idle_host, wire):
    host = idle_host.start("[Interface eth0]")
    reader = host.connect()
    reader.send("Monitor", more=True)
    reader.receive()
    for batch in range(1, 101):
        wire.send(*[report(G)] * 200)
        wait_for(lambda: host.counter("reports_received") == batch * 200, pause=0.001)
    seen = missed = 0
    while seen + missed < 20000:
        [event] = reader.receive()["parameters"]["events"]
        seen += event["event"] == "report"
        missed += event["count"] or 0
    assert seen + missed == 20000 and missed > 10000


def test_metrics_pass_promtool_and_have_no_group_labels(host, wire):
    host.run("promtool", "check", "metrics", input=host.ctl("metrics").stdout)
    host.ctl("join", G, "232.1.1.1")
    wire.send(query(100), report(G, 0x13))
    wait_for(lambda: host.counter("dropped_other_type"))
    text = host.ctl("metrics").stdout
    host.run("promtool", "check", "metrics", input=text)
    samples = [line for line in text.splitlines() if not line.startswith("#")]
    assert all(line.startswith("igmphd_") for line in samples) and G not in text
    assert set(samples) >= {'igmphd_groups{interface="eth0"} 3',
                            'igmphd_querier_version{interface="eth0"} 2',
                            'igmphd_queries_received_total{interface="eth0"} 1',
                            'igmphd_frames_dropped_total{interface="eth0",reason="other_type"} 1',
                            'igmphd_finding{interface="eth0",id="source-specific"} 1'}
