"""The verdicts of doctor that need VLANs, multicast routing, or rules that change packets."""
import os

import pytest

from slow_streams import RATE
from encoder import Encoder, Program
from fault_model import Scene
from doctor_runner import TARGET, assert_whole, chain, missed_for, paste, rewrite
from guests import MulticastRouter, add_guest
from lab import G
from routers import add_upstream, start_frr
from test_doctor_partial_loss import (  # noqa: F401
    delivering, test_a_firewall_that_drops_half_is_counted,
    test_batches_from_a_kernel_are_neither_loss_nor_wrong_checksums)

FIRST = int(os.environ.get("IGMPH_SEED", 1)) * 10000


def test_the_remedy_for_a_tagged_stream_makes_its_vlan(lab, idle_host):
    host = idle_host.start(f"[Interface eth0]\nJoinDeliver={G}")
    encoder, program = Encoder(lab.far, vlan=7, rate=RATE), Program(host)
    paste(host, missed_for(host, encoder, program, "other-vlan", "nic"))
    assert_whole(host, encoder, program)
    host.ctl("leave", "eth0.7", G)
    finding = missed_for(host, encoder, program, "other-interface", "nic")
    assert finding["evidence"].endswith("arrives on eth0.7")


def test_a_firewall_below_a_vlan_is_told_from_another_vlans_stream(lab, idle_host):
    idle_host.ip("link add eth0.7 up link eth0 type vlan id 7")
    host = idle_host.start(f"[Interface eth0.7]\nJoinDeliver={G}")
    Encoder(lab.far, vlan=8, rate=2 * RATE)
    encoder, program = Encoder(lab.far, vlan=7, rate=RATE), Program(host)
    assert_whole(host, encoder, program)
    host.run("sh", "-c", chain("netdev", "ingress device eth0", "numgen random mod 2 == 0 drop"))
    paste(host, missed_for(host, encoder, program, "firewall", "nic"))
    assert_whole(host, encoder, program)


@pytest.mark.parametrize("router", ["FRR", "without a route", "with a route"])
def test_a_multicast_router_on_this_host_does_not_hide_a_firewall(lab, idle_host, router):
    add_upstream(lab, idle_host)
    host = idle_host.start(f"[Interface eth0]\nProtocol=v3\nJoinDeliver={G}")
    encoder, program = Encoder(lab.far, ttl=8, rate=RATE), Program(host)
    if router == "FRR":
        start_frr(host, "eth0")
    else:
        routes = MulticastRouter(host, "eth0", "up0")
        if router == "with a route":
            routes.route(encoder.source, G)
    assert_whole(host, encoder, program)
    host.run("sh", "-c", chain("inet", "input", "udp dport 5000 drop"))
    paste(host, missed_for(host, encoder, program, "firewall", "firewall"))
    assert_whole(host, encoder, program)


@pytest.mark.parametrize("target", [G, TARGET])
def test_a_ttl_of_1_and_then_a_forward_chain_keep_a_stream_from_a_container(lab, host, target):
    program = Program(add_guest(lab, host), join="eth0")
    encoder = Encoder(lab.far, rate=RATE)
    MulticastRouter(host, "eth0", "guest0").route(encoder.source, G)
    host.ctl("join", "eth0", G)
    host.run("sh", "-c", chain("ip", "forward", "policy drop"))
    for expected in "ttl-expired", "firewall":
        paste(host, missed_for(host, encoder, program, expected, "forwarded", target))
    assert_whole(host, encoder, program, target)


def test_a_checksum_that_a_rule_clears_is_no_finding(lab, idle_host):
    host = idle_host.start(f"[Interface eth0]\nJoinDeliver={G}")
    host.run("sh", "-c", chain("ip", "prerouting", "udp checksum set 0"))
    assert_whole(host, Encoder(lab.far, checksums="all", rate=RATE), Program(host))


def test_a_source_that_a_rule_sets_to_pass_rp_filter_is_no_finding(lab, idle_host):
    host = idle_host.start(f"[Interface eth0]\nJoinDeliver={G}")
    host.sysctl("ipv4/conf/eth0/rp_filter", 1)
    rewrite(host, "prerouting", "udp dport 5000 ip saddr set 192.0.2.77")
    encoder = Encoder(lab.far, source="203.0.113.9", rewritten_source="192.0.2.77", rate=RATE)
    assert_whole(host, encoder, Program(host))


@pytest.mark.parametrize("number, place, fault", [
    (0, "host", "vlan"), (1, "host", "router"), (2, "routed", "ttl"), (3, "routed", "rp_filter"),
    (4, "bridged", "firewall"), (5, "host", "snat")])
def test_doctor_agrees_with_the_program_whatever_the_other_faults(lab, number, place, fault):
    Scene(lab, FIRST + number, (place, fault), RATE, is_full_kernel=True,
          join="delivered" if fault == "snat" else None).play()
