"""Doctor tells the network's datagrams from this host's own, and follows them through NAT."""
import pytest

import frames
from doctor_runner import (TARGET, assert_whole, chain, follow, let_querier_die, missed_for,
                           only_finding, paste, rewrite, send_from_host)
from encoder import Encoder, Program
from lab import G, HOST
from netns import wait_for

NEW_SOURCE, NEW_GROUP = "192.0.2.77", "239.9.9.9"


def hear_itself(host, program, link="eth0"):
    send_from_host(host, link)
    wait_for(program.take)


@pytest.mark.parametrize("querier", ["querier-silent", "no-querier"])
def test_a_node_that_hears_only_itself_without_a_querier_is_no_all_clear(idle_host, wire, querier):
    host = idle_host.start("[Interface eth0]\nQueryInterval=1")
    hear_itself(host, Program(host, join="eth0"))
    if querier == "querier-silent":
        let_querier_die(host, wire)
    wait_for(lambda: host.call("Doctor")["findings"])
    reply = follow(host, TARGET, status=1)
    assert [each["id"] for each in reply["findings"]] == [querier, "no-traffic"]
    assert "sent by this host" in reply["findings"][1]["evidence"]
    assert reply["streams"][0]["packets"] == 0


def test_an_all_clear_for_a_local_stream_says_that_the_network_was_not_checked(host):
    hear_itself(host, Program(host, join="eth0"))
    assert "what the network brings" in host.ctl("doctor", TARGET).stdout.splitlines()[-1]


@pytest.mark.parametrize("network", ["silent", "floods"])
def test_a_program_that_has_joined_on_the_loopback_is_no_all_clear(lab, host, network):
    host.ip("link set lo up")
    program = Program(host, join="lo")
    hear_itself(host, program, "lo")
    if network == "silent":
        assert "joined on the loopback" in only_finding(host, "no-traffic", "nic")["remedy"]
        assert follow(host, "-i", "lo", TARGET)["streams"][0]["arrives"] is True
        return
    encoder = Encoder(lab.far, kind="udp")
    paste(host, missed_for(host, encoder, program, "other-interface", "nic"))
    assert_whole(host, encoder, program)


@pytest.mark.parametrize("fault, stage", [("firewall", "firewall"), ("rp-filter", "ip"),
                                          ("other-port", "nic")])
def test_what_this_host_sends_hides_no_fault_of_the_networks_stream(lab, host, fault, stage):
    encoder = Encoder(lab.far, source="203.0.113.9", port=5004 if fault == "other-port" else 5000)
    program = Program(host, join="eth0")
    if fault == "firewall":
        host.run("sh", "-c", chain("inet", "input", "ip saddr 203.0.113.9 drop"))
    host.sysctl("ipv4/conf/eth0/rp_filter", int(fault == "rp-filter"))
    hear_itself(host, program)
    finding = missed_for(host, encoder, program, fault, stage)
    assert HOST not in finding["stream"]["senders"]


def test_a_local_copy_on_the_loopback_does_not_make_a_silent_card_spare(host):
    host.ip("link set lo up")
    host.kernel_join(G)
    hear_itself(host, Program(host, join="lo"), "lo")
    [finding] = follow(host, TARGET, status=1)["findings"]
    assert (finding["id"], finding["interface"]) == ("no-traffic", "eth0")


@pytest.mark.parametrize("source, port", [(NEW_SOURCE, ""), (HOST, ":77")])
def test_a_rewritten_source_is_no_loss_and_hides_none(lab, host, source, port):
    rewrite(host, "input", f"udp dport 5000 snat to {source}{port}")
    encoder, program = Encoder(lab.far, rewritten_source=source), Program(host, join="eth0")
    for target in TARGET, f"{frames.ROUTER}@{TARGET}":
        [stream] = assert_whole(host, encoder, program, target)["streams"]
        assert stream["arrives"] is True and stream["senders"] == [frames.ROUTER]
        assert f"rewrites their source to {source}" in stream["stages"][4]["evidence"]
    host.run("sh", "-c", chain("inet", "input", "udp dport 5000 numgen inc mod 3 0 drop"))
    assert "none got" not in missed_for(host, encoder, program, "firewall", "firewall")["evidence"]


def test_wrong_checksums_that_nat_leaves_alone_are_one_finding(lab, host):
    rewrite(host, "input", f"udp dport 5000 snat to {NEW_SOURCE}")
    encoder = Encoder(lab.far, rewritten_source=NEW_SOURCE, checksums="some")
    missed_for(host, encoder, Program(host, join="eth0"), "udp-checksum", "nic")


def test_the_same_payload_in_two_groups_is_not_taken_for_a_rewriting(lab, host):
    host.ctl("join", G)
    Program(host, NEW_GROUP, bind=NEW_GROUP, join="eth0")
    lab.stream(G, NEW_GROUP, link="wire0")
    only_finding(host, "not-delivered", "ip")


@pytest.mark.parametrize("address, port", [(NEW_GROUP, 5000), (G, 6000), (HOST, 6000)])
def test_a_rewritten_destination_is_followed_from_either_address(lab, host, address, port):
    rewrite(host, "prerouting", f"ip daddr {G} udp dport 5000 dnat to {address}:{port}")
    host.ctl("join", G)
    encoder = Encoder(lab.far)
    program = Program(host, address, port=port, bind=address,
                      join=None if address == HOST else "eth0")
    for target in {TARGET, f"{address}:{port}"} - {f"{HOST}:{port}"}:
        reply = assert_whole(host, encoder, program, target)
        assert reply["streams"][0]["arrives"] is not False and "by this host" not in str(reply)
    robbed = Program(host, bind=G, join="eth0")
    finding = missed_for(host, encoder, robbed, "redirected", "ip")
    assert f"{address}:{port}" in finding["evidence"] and f"{robbed.pid}" in finding["evidence"]
