"""Each trouble of today's networks, without its remedy and with it, on real bridges."""
import threading
import time

import pytest

import frames
from frames import LEAVE, V1_REPORT, V2_REPORT, query, report
from lab import G, HOST, IGMPHCTL
from netns import wait_for

TWENTY = frames.groups(G, 20)
QUERIER = dict(querier=1, startup_query_count=0)


def police_port(lab, port, rule):
    """Lets the switch drop some IGMP on its way in."""
    lab.far.run("nft", "-f", "-", input=f"table netdev {port} {{ chain c {{\n"
                f"type filter hook ingress device {port} priority 0\n"
                f"ip protocol igmp {rule} drop\n}}\n}}\n")


def sent(host):
    return host.counter("reports_sent")


@pytest.mark.slow
@pytest.mark.parametrize("protocol", ["v1", "v1-tolerant"])
def test_a_v2_neighbours_leave_cuts_strict_v1_only(lab, protocol):
    lab.bridge("br0", querier=1, query_response_interval=100, startup_query_interval=100,
               startup_query_count=3)
    lab.bridge("br1", snooping=0)
    lab.far.ip("link add trunk type veth peer name uplink", "link set trunk master br0 up",
               "link set uplink master br1 up")
    ours, neighbour = lab.station(10, "br1"), lab.station(11, "br1")
    ours.start(f"[Interface eth0]\nProtocol={protocol}\nJoin={G}+20")
    time.sleep(2.5)  # until the start-up queries are over
    wait_for(lambda: all(row["state"] == "idle" for row in ours.members().values()))
    neighbour.sysctl("ipv4/conf/eth0/force_igmp_version", 2)
    theirs = [neighbour.kernel_join(group) for group in TWENTY]
    wait_for(lambda: ours.counter("dropped_other_type") >= 20)
    assert lab.mdb("trunk") >= set(TWENTY)
    for member in theirs:
        member.close()
    lost, until = set(), time.monotonic() + 4
    while time.monotonic() < until:
        lost |= set(TWENTY) - lab.mdb("trunk")
        time.sleep(0.1)
    assert len(lost) >= 5 if protocol == "v1" else lost == set()


@pytest.mark.parametrize("protocol", ["v1", "v2"])
def test_a_router_that_ignores_v1_hears_v2(lab, protocol):
    lab.bridge(**QUERIER)
    host = lab.station(10)
    police_port(lab, "p10", "igmp type membership-report-v1")
    host.start(f"[Interface eth0]\nProtocol={protocol}\nJoin={G}")
    wait_for(lambda: sent(host))
    assert (G in lab.mdb("p10")) == (protocol == "v2")


@pytest.mark.slow
@pytest.mark.parametrize("protocol", ["v1", "v2"])
def test_a_leave_prunes_within_3_s_with_v2_only(lab, protocol):
    lab.bridge(**QUERIER)
    host = lab.station(10).start(f"[Interface eth0]\nProtocol={protocol}")
    host.ctl("join", "--wait", G)
    assert G in lab.mdb("p10")
    host.ctl("leave", G)
    time.sleep(2.9)
    assert (G in lab.mdb("p10")) == (protocol == "v1")


def test_a_v2_restart_leaves_only_what_it_will_not_resume(idle_host, wire):
    host = idle_host.start(f"[Interface eth0]\nProtocol=v2\nJoin={G}")
    host.sysctl("ipv4/conf/eth0/force_igmp_version", 2)
    host.ctl("join", "--deliver", "239.2.2.2")
    host.connect().call("Join", groups=["239.3.3.3", G], hold=True)
    wire.await_reports([G, "239.2.2.2", "239.3.3.3"], V2_REPORT)
    host.stop()
    assert [(f.group, f.dst) for f in wire.reports(kind=LEAVE)] == [("239.3.3.3", "224.0.0.2")]
    wire.clear()
    host.start()
    wire.await_reports([G, "239.2.2.2"], V2_REPORT)
    assert wire.reports(kind=LEAVE) == []


def play_script(host, wire, join, leave):
    """Returns, for each scripted event, the frames that the host answered with."""
    a, b, c = frames.groups(G, 3)
    answers = []

    def step(action, wait=0.9):
        wire.clear()
        action()
        time.sleep(wait)
        answers.append({frame.raw[:6] + frame.raw[14:] for frame in wire.frames()})

    def quieten(*groups):
        wire.send(*(report(group, V2_REPORT) for group in groups))

    step(lambda: [join(group) for group in (a, b, c)])
    quieten(a, b, c)
    time.sleep(0.3)
    step(lambda: wire.send(query(3)))
    step(lambda: wire.send(query(3, b, dst=b)))
    step(lambda: wire.send(query(3, "239.9.9.9", dst="239.9.9.9")))
    step(lambda: leave(b))
    # With 25.5 s allowed, both stay silent unless a timer lands in the instant before the report.
    step(lambda: wire.send(query(255, a, dst=a), report(a, V1_REPORT)))
    step(lambda: leave(a))
    step(lambda: wire.send(query(255), query(3)))
    step(lambda: wire.send(query(0)), wait=10.3)
    step(lambda: leave(c))
    step(lambda: join(a))
    return answers


@pytest.mark.slow
def test_v2_answers_a_script_as_the_kernel_does(lab, idle_host, wire):
    kernel = lab.host()
    lab.cable(kernel, peer="wire1")
    kernel.sysctl("ipv4/conf/eth0/force_igmp_version", 2)
    kernel.sysctl("ipv4/igmp_qrv", 1)
    members, theirs, tap = {}, [], lab.far.tap("wire1")
    player = threading.Thread(target=lambda: theirs.extend(play_script(
        kernel, tap, lambda group: members.update({group: kernel.kernel_join(group)}),
        lambda group: members.pop(group).close())))
    host = idle_host.start("[Interface eth0]\nProtocol=v2")
    player.start()
    ours = play_script(host, wire, lambda group: host.call("Join", groups=[group]),
                       lambda group: host.call("Leave", groups=[group]))
    player.join()
    assert [len(answer) for answer in ours] == [3, 3, 1, 0, 1, 0, 0, 1, 1, 0, 1]
    assert ours == theirs and host.status()["report_version"] == 1


@pytest.mark.slow
@pytest.mark.parametrize("interval", [0, 2])
def test_without_a_querier_only_a_refresh_keeps_the_entry(lab, interval):
    lab.bridge(querier=0, membership_interval=500)
    host = lab.station(10).start(f"[Interface eth0]\nJoin={G}")
    host.reload(f"[Interface eth0]\nJoin={G}\nRefreshInterval={interval}")
    wait_for(lambda: G in lab.mdb("p10"))
    kept, until = True, time.monotonic() + 16
    while kept and time.monotonic() < until:
        kept = G in lab.mdb("p10")
        time.sleep(0.2)
    assert kept == (interval > 0)


@pytest.mark.slow
@pytest.mark.parametrize("rate", [0, 200])
def test_a_policed_switch_learns_a_mass_join_only_when_it_is_paced(lab, rate):
    lab.bridge(**QUERIER)
    host = lab.station(10).start(f"[Interface eth0]\nReportRate={rate}")
    police_port(lab, "p10", "limit rate over 300/second burst 50 packets")
    host.ctl("join", "--wait", f"{G}+1000")
    learned = lab.mdb("p10") & set(frames.groups(G, 1000))
    assert len(learned) == 1000 if rate else len(learned) < 700


@pytest.mark.slow
@pytest.mark.parametrize("suppress", ["yes", "no"])
def test_a_switch_that_floods_reports_prunes_a_suppressed_port(lab, suppress):
    lab.bridge(querier=1, query_interval=100, startup_query_interval=100,
               query_response_interval=50, membership_interval=300)
    settings = f"[Interface eth0]\nProtocol=v1-tolerant\nJoin={G}\nSuppress={suppress}"
    ours, neighbour = lab.station(10), lab.station(11)
    lab.far.run("bridge", "link", "set", "dev", "p10", "mcast_router", "2")  # gets all reports
    ours.start(settings)
    wait_for(lambda: G in lab.mdb("p10"))
    eager, kept = neighbour.tap("eth0"), True
    until = time.monotonic() + (12 if suppress == "no" else 60)
    stop = threading.Event()

    def answer_first():
        while not stop.wait(0.002):
            if eager.reports(kind=frames.QUERY):
                eager.clear()
                eager.send(report(G))

    thread = threading.Thread(target=answer_first)
    thread.start()
    while kept and time.monotonic() < until:
        kept = G in lab.mdb("p10")
        time.sleep(0.2)
    stop.set()
    thread.join()
    assert kept == (suppress == "no")


@pytest.mark.parametrize("rule, remedy", [("ip saddr 0.0.0.0", f"Address={HOST}"),
                                          ("ip hdrlength 6", "RouterAlert=no")])
def test_a_particular_switch_accepts_reports_after_a_reload(lab, rule, remedy):
    lab.bridge(**QUERIER)
    host = lab.station(10, address=False)
    police_port(lab, "p10", rule)
    config = f"[Interface eth0]\nProtocol=v1-tolerant\nJoin={G}\n"
    host.start(config)
    wait_for(lambda: sent(host))
    assert G not in lab.mdb("p10")
    host.reload(config + remedy)
    lab.far.tap("p10").send(query(1))
    wait_for(lambda: G in lab.mdb("p10"))


def test_a_stream_follows_our_reports_through_a_snooping_bridge(lab):
    lab.bridge(querier=1, query_response_interval=10)
    source, host = lab.station(1), lab.station(10).start()
    lab.far.run("bridge", "link", "set", "dev", "p10", "mcast_flood", "off")
    tap = host.tap("eth0")

    def stream():
        source.run(IGMPHCTL, "send", "-i", "eth0", "--count", 5, "--interval", 0.05, f"{G}:5000")
        return [frame for frame in tap.frames() if frame.protocol == 17]

    assert stream() == []
    host.ctl("join", G)
    assert len(wait_for(stream)) >= 1
