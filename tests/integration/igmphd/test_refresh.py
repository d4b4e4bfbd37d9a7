"""RefreshInterval= keeps the memberships of programs that join by themselves."""
import time

import pytest

import frames
from lab import G, HOST
from netns import wait_for
from streams import Receiver, await_flowing, losses

OURS, SOURCE, TIMEOUT = "239.7.7.7", "198.51.100.7", 4


def forgetful_switch(lab):
    """It snoops, forgets a member after TIMEOUT seconds, and never queries."""
    lab.bridge(igmp_version=3, membership_interval=TIMEOUT * 100, querier_interval=10 ** 6)
    lab.far.ip("link add source type veth peer name feed", "link set source up",
               "link set feed master br0 up")
    # Linux floods until it has seen a querier, so one is shown to it before the host is plugged in.
    wait_for(lambda: lab.far.link("feed")["operstate"] == "UP")
    lab.far.tap("source").send(frames.v3_query(1))
    host = lab.station(10)
    lab.strict_port("p10")
    return host


@pytest.mark.slow
@pytest.mark.parametrize("kernel, config", [
    (3, ""), (2, ""), (3, f"JoinDeliver={OURS}"), (2, f"Protocol=v3\nJoinDeliver={OURS}")])
def test_an_unchanged_program_keeps_its_stream_for_three_timeouts(lab, kernel, config):
    host = forgetful_switch(lab)
    host.sysctl("ipv4/conf/eth0/force_igmp_version", kernel)
    host.start(f"[Interface eth0]\n{config}\n")
    source, receivers = lab.stream(G, rate=50), {"program": Receiver.bound(host, G)}
    host.kernel_join(G)
    await_flowing(source, receivers)
    wait_for(lambda: G not in lab.mdb("p10"))
    host.reload(f"[Interface eth0]\n{config}\nRefreshInterval=1")
    assert losses(source, receivers, lambda: None, 3 * TIMEOUT) == {"program": 0}


def test_the_kernel_answers_in_its_own_version_and_our_query_is_no_querier(idle_host, wire):
    idle_host.kernel_join(G, source=SOURCE)
    host = idle_host.start("[Interface eth0]\nRefreshInterval=1")
    answer = [(frames.IS_IN, G, (SOURCE,))]
    wait_for(lambda: [frame.records() for frame in wire.frames()].count(answer) >= 3)
    assert {(frame.src, frame.kind) for frame in wire.frames()} == {(HOST, frames.V3_REPORT)}
    status = host.status()
    assert status["querier"] is None and host.members() == {}
    assert status["counters"]["queries_received"] == status["counters"]["reports_sent"] == 0


def test_a_lapsed_membership_is_refreshed_at_the_start_and_not_an_interval_later(idle_host, wire):
    idle_host.kernel_join(G)
    idle_host.start("[Interface eth0]\nRefreshInterval=600")
    wait_for(lambda: [f for f in wire.frames() if (frames.IS_EX, G, ()) in f.records()], 30)


@pytest.mark.parametrize("interval", [0, 1])
def test_the_idle_daemon_wakes_only_to_refresh(idle_host, interval):
    idle_host.kernel_join(G)
    host = idle_host.start(f"[Interface eth0]\nRefreshInterval={interval}")

    def sleeps_through():
        before = host.proc_status("voluntary_ctxt_switches")
        time.sleep(2.5)
        return host.proc_status("voluntary_ctxt_switches") == before

    assert wait_for(sleeps_through) if interval == 0 else not sleeps_through()
