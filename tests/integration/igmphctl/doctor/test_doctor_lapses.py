"""Doctor says that a membership will lapse while the stream still flows, and says why it has."""
import pytest

import frames
from doctor_runner import (TARGET, assert_whole, chain, follow, let_querier_die, notes_of,
                           only_finding, paste)
from encoder import Encoder, Program
from guests import add_bridge, add_guest
from lab import G, HOST, ROOT
from netns import wait_for

CLOSED = "policy drop; ct state established,related accept; iif lo accept; udp dport 5000 accept"
FIREWALLS = {
    "policy": chain("inet", "input", CLOSED),
    "reject": chain("ip", "input", "ip protocol igmp reject"),
    "iptables": "iptables-nft -A INPUT -p igmp -j REJECT",
    "ingress": chain("netdev", "ingress device eth0", "ip daddr 224.0.0.1 drop"),
    "reports": chain("inet", "output", "ip protocol igmp drop")}


def ids(reply):
    return [finding["id"] for finding in reply["findings"]]


@pytest.mark.parametrize("joiner", ["program", "daemon"])
def test_a_dead_querier_is_a_finding_before_and_after_streams_stop(lab, idle_host, wire, joiner):
    config = "[Interface eth0]\nProtocol=v3\n" + f"JoinDeliver={G}\n" * (joiner == "daemon")
    host = idle_host.start(config)
    encoder, program = Encoder(lab.far), Program(host, join="eth0" if joiner == "program" else None)
    let_querier_die(host, wire)
    reply, is_whole = program.during(encoder, lambda: follow(host, TARGET, status=1))
    [finding], [stream] = reply["findings"], reply["streams"]
    assert (finding["id"], finding["stage"]) == ("querier-silent", "reported")
    assert "will stop" in finding["evidence"] and "RefreshInterval=60" in finding["remedy"]
    assert is_whole and stream["arrives"] is True and not reply["notes"]
    encoder.is_silent = True
    encoder.await_more()
    reply = follow(host, TARGET, status=1)
    assert ids(reply) == ["querier-silent", "no-traffic"]
    assert reply["findings"][1]["remedy"].startswith("The membership has probably lapsed")
    encoder.is_silent = False
    host.reload(config + "RefreshInterval=60")
    assert_whole(host, encoder, program)


def test_a_refresh_does_not_silence_the_finding_for_a_guests_stream(lab, idle_host, wire):
    guest = add_guest(lab, idle_host, add_bridge(idle_host))
    host = idle_host.start("[Interface br1]\nProtocol=v3\n")
    Encoder(lab.far), Program(guest, join="eth0")
    let_querier_die(host, wire)
    host.reload("[Interface br1]\nProtocol=v3\nRefreshInterval=60")
    [finding] = follow(host, TARGET, status=1)["findings"]
    assert finding["id"] == "querier-silent" and "only this host's own" in finding["remedy"]


def answers_queries(wire):
    wire.clear()
    wire.send(frames.v3_query(1))
    try:
        return wait_for(lambda: any((frames.IS_EX, G, ()) in f.records() for f in wire.frames()), 2)
    except AssertionError:
        return False


@pytest.mark.parametrize("firewall", FIREWALLS)
def test_a_firewall_that_drops_igmp_is_a_finding_while_the_stream_flows(lab, idle_host, wire,
                                                                        firewall):
    host = idle_host.start("[Interface eth0]")
    encoder, program = Encoder(lab.far), Program(host, join="eth0")
    host.run("sh", "-c", FIREWALLS[firewall])
    assert "igmp-blocked" in notes_of(assert_whole(host, encoder, program))
    assert not answers_queries(wire)
    reply = follow(host, TARGET, status=1)
    assert ids(reply) == ["igmp-blocked"] and reply["streams"][0]["arrives"] is True
    assert {frame.ttl for frame in wire.frames()} <= {1}, "a probe has left the host"
    paste(host, reply["findings"][0])
    wait_for(lambda: answers_queries(wire))
    assert not assert_whole(host, encoder, program)["notes"]


def test_without_the_daemon_a_query_during_the_watch_shows_the_querier(lab, idle_host, wire):
    Encoder(lab.far), Program(idle_host, join="eth0")
    idle_host.run("sh", "-c", FIREWALLS["policy"])
    doctor = idle_host.background("doctor", TARGET)
    wait_for(lambda: wire.send(frames.v3_query(1)) or doctor.poll() is not None, 60)
    assert doctor.returncode == 1 and "[igmp-blocked]" in doctor.communicate()[0]


@pytest.mark.parametrize("rule", [
    "ip protocol { icmp, igmp } accept", f"ip saddr {frames.ROUTER} ip protocol igmp accept",
    "ip ttl 1 ip protocol igmp accept", "meta pkttype multicast accept"])
def test_a_firewall_that_lets_queries_in_is_no_finding(lab, idle_host, wire, rule):
    host = idle_host.start("[Interface eth0]")
    encoder, program = Encoder(lab.far), Program(host, join="eth0")
    host.run("sh", "-c", chain("inet", "input", f"{CLOSED}; {rule}"))
    wait_for(lambda: answers_queries(wire))
    assert not assert_whole(host, encoder, program)["notes"]


def test_a_refresh_is_no_cure_for_a_firewall_but_the_daemons_own_join_is(lab, idle_host):
    host = idle_host.start("[Interface eth0]\nQueryInterval=1\nRefreshInterval=60")
    encoder, program = Encoder(lab.far), Program(host, join="eth0")
    host.run("sh", "-c", FIREWALLS["policy"])
    wait_for(lambda: "refreshing" in notes_of(host.call("Doctor")))
    assert ids(follow(host, TARGET, status=1)) == ["igmp-blocked"]
    host.ctl("join", G)
    assert_whole(host, encoder, program)


def test_a_router_that_has_yielded_to_a_newer_querier_is_the_first_cause(idle_host, wire):
    # With Fallback=no, the change of version need not be waited for.
    host = idle_host.start("[Interface eth0]\nProtocol=v3\nFallback=no\n")
    wire.send(frames.query(10, src="192.0.2.200"))
    wire.send(frames.v3_query(10))
    wait_for(lambda: host.counter("queries_received") == 2)
    with host.kernel_join(G):  # the kernel still speaks the router's version
        assert "192.0.2.200" not in only_finding(host, "no-traffic", "nic")["remedy"]
    host.ctl("join", "--deliver", G)
    reply = follow(host, TARGET, status=1)
    assert reply["findings"][0]["remedy"].startswith("The router 192.0.2.200 speaks IGMPv2")
    assert "Protocol=v2" in reply["findings"][0]["remedy"] and "older-router" in notes_of(reply)
    host.reload("[Interface eth0]\nProtocol=v2\n")
    assert "192.0.2.200" not in str(follow(host, TARGET, status=1))


def test_the_manuals_bridge_is_a_querier_for_this_host_and_the_network(idle_host, wire):
    manual = (ROOT / "docs/troubleshooting.md").read_text()
    commands = manual.split("## A network without a querier")[1].split("```")[1].removeprefix("sh")
    idle_host.ip("address flush dev eth0")
    host = idle_host.start("[Interface querier]\nQueryInterval=1")
    host.run("sh", "-ec", commands.replace("eth1", "eth0").replace("192.0.2.250", HOST))
    wait_for(lambda: [frame for frame in wire.reports(kind=frames.QUERY) if frame.src == HOST], 60)


def test_the_remedy_for_no_querier_has_the_manuals_command(idle_host):
    host = idle_host.start("[Interface eth0]\nQueryInterval=1")
    [finding] = wait_for(lambda: host.call("Doctor")["findings"])
    command = finding["remedy"].split("`")[1]
    assert "mcast_querier 1" in command and "Do not make one" in finding["remedy"]
    assert command in (ROOT / "docs/troubleshooting.md").read_text()
