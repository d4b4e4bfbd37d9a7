"""doctor GROUP: each test kills a real stream in one way, and mends it as doctor says."""
import json
import socket

import pytest

import frames
from encoder import Program
from doctor_runner import (TARGET, WITHOUT_CAPTURE, assert_arrives, chain, follow, only_finding,
                           paste)
from guests import add_bridge
from lab import G, HOST
from netns import wait_for
from streams import Receiver, await_flowing

DISTANT, OTHER = "203.0.113.9", "239.2.2.2"
DELIVERED = f"[Interface eth0]\nProtocol=v2\nDeliver=yes\nJoin={G}"


def program(host, group=G):
    return {"program": Receiver.bound(host, group)}


def assert_dead(source, receivers):
    first = source.sent + 5
    wait_for(lambda: source.sent > first + 20)
    assert [max(each.numbers.copy(), default=0) < first for each in receivers.values()] == [True]


def assert_mended_by_pasting(host, source, receivers, finding, *arguments):
    assert_dead(source, receivers)
    command = paste(host, finding)
    await_flowing(source, receivers)
    assert_arrives(host, *arguments)
    return command


def test_a_healthy_stream_passes_every_stage_under_strict_rp_filter(lab, switched):
    switched.sysctl("ipv4/conf/all/rp_filter", 1)
    host = switched.start(DELIVERED)
    await_flowing(lab.stream(G), program(host))
    [stream] = assert_arrives(host)["streams"]
    assert [(stage["stage"], stage["passed"]) for stage in stream["stages"]] == [
        (name, True) for name in ("joined", "reported", "nic", "ip", "firewall", "socket")]
    assert stream["senders"] == [frames.ROUTER] and stream["packets_per_second"] > 0
    text = host.ctl("doctor", "--timeout", 1.5, "eth0", f"udp://@{TARGET}").stdout
    assert text.startswith(f"{TARGET} on eth0\n  joined     yes  by a config hold, delivered\n")
    *_, verdict, scope = text.splitlines()
    assert "has port 5000" in text and verdict == "no findings"
    assert scope.startswith("looked for ") and "streams without numbers" in scope
    assert host.json("doctor")["findings"] == []


def test_without_a_port_a_stream_for_capture_ends_well_at_the_card(lab, switched):
    host = switched.start(f"[Interface eth0]\nJoin={G}")
    await_flowing(lab.stream(G), {"capture": Receiver.capturing(host, "eth0", G)})
    assert assert_arrives(host, G)["streams"][0]["stages"][-1]["stage"] == "nic"


def test_not_joined(lab, switched):
    host = switched.start()
    source, receivers = lab.stream(G), program(host)
    assert_mended_by_pasting(host, source, receivers, only_finding(host, "not-joined", "joined"))


def test_a_join_on_another_link_or_for_another_source_is_named(lab, host):
    lab.cable(host, "eth1", "wire1", "198.51.100.10")
    host.ctl("join", "eth1", f"{DISTANT}@{G}")
    host.kernel_join(OTHER, source=DISTANT)
    assert "joined on eth1" in only_finding(host, "not-joined", "joined", "eth0", G)["evidence"]
    for group in G, OTHER:
        finding = only_finding(host, "not-joined", "joined", f"192.0.2.7@{group}")
        assert "other sources" in finding["evidence"]
    nowhere = only_finding(host, "not-joined", "joined", "239.9.9.9")
    assert "Choose an interface" in nowhere["remedy"]


def test_sends_failing(lab, switched):
    switched.run("nft", "add table netdev t; add chain netdev t out { type filter hook egress "
                 "device eth0 priority 0; }; add rule netdev t out ip protocol igmp drop")
    host = switched.start(DELIVERED)
    source, receivers = lab.stream(G), program(host)
    finding = only_finding(host, "sends-failing", "reported")
    assert_mended_by_pasting(host, source, receivers, finding)


def test_a_link_that_is_down(lab, switched):
    switched.ip("link set eth0 down")
    host = switched.start(DELIVERED)
    source, receivers = lab.stream(G), program(host)
    assert_mended_by_pasting(host, source, receivers, only_finding(host, "link-down", "reported"))


def test_no_traffic_names_only_the_causes_that_fit(lab, host, wire):
    host.ctl("join", "--deliver", G)
    receivers = program(host)
    assert "No querier has been heard" in only_finding(host, "no-traffic", "nic")["remedy"]
    wire.send(frames.v3_query(100))
    remedy = only_finding(host, "no-traffic", "nic")["remedy"]
    assert remedy.startswith("The querier speaks version 3") and "No querier" not in remedy
    host.reload("[Interface eth0]\nProtocol=v3")
    remedy = only_finding(host, "no-traffic", "nic")["remedy"]
    assert remedy.startswith("The sender may have stopped")
    await_flowing(lab.stream(G, link="wire0"), receivers)
    assert_arrives(host)
    remedy = only_finding(host, "no-traffic", "nic", f"{DISTANT}@{TARGET}")["remedy"]
    assert remedy.startswith("The source may be wrong") and frames.ROUTER in remedy


@pytest.mark.parametrize("name", ["eth0", "br1"])
def test_too_large(lab, idle_host, name):
    idle_host.ip("link set eth0 mtu 1280")
    if name == "br1":
        add_bridge(idle_host, options="mcast_snooping 0")
    host = idle_host.start(DELIVERED.replace("eth0", name))
    source, receivers = lab.stream(G, link="wire0", size=1316), program(host)
    finding = only_finding(host, "too-large", "nic")
    assert "eth0, whose MTU is 1280" in finding["evidence"]
    assert_mended_by_pasting(host, source, receivers, finding)


def test_other_port(lab, switched):
    host = switched.start(DELIVERED)
    source, receivers = lab.stream(G, port=1234), program(host)
    await_flowing(source, {"capture": Receiver.capturing(host, "eth0", G)})
    assert "port 1234" in only_finding(host, "other-port", "nic")["remedy"]
    assert_dead(source, receivers)
    await_flowing(source, {"program": Receiver.of_socket(host, host.listen(1234))})
    assert_arrives(host, f"{G}:1234")


@pytest.mark.parametrize("joined", [G, f"{frames.ROUTER}@{G}"])
def test_not_delivered(lab, switched, joined):
    host = switched.start("[Interface eth0]\nProtocol=v3")
    host.ctl("join", joined)
    source, receivers = lab.stream(G), program(host)
    finding = only_finding(host, "not-delivered", "ip")
    assert "igmphctl save" in finding["remedy"]
    assert assert_mended_by_pasting(host, source, receivers, finding).endswith(f" {joined}")


@pytest.mark.parametrize("joined", [G, f"{frames.ROUTER}@{G}"])
def test_a_configured_group_is_delivered_by_a_setting_that_lasts(lab, switched, joined):
    host = switched.start(f"[Interface eth*]\nProtocol=v3\nJoin={joined}")
    source, receivers = lab.stream(G), program(host)
    assert_mended_by_pasting(host, source, receivers, only_finding(host, "not-delivered", "ip"))
    host.stop()
    (host.runtime / "state").unlink()
    await_flowing(source, program(host.start()))
    assert host.members()[G]["held_by"]["runtime"] == 0
    assert host.members()[G]["sources"] == joined.split("@")[:-1]


def test_a_setting_that_the_daemon_refuses_is_taken_out_again(lab, switched):
    host = switched.start(f"[Interface eth0]\nJoin={G}\n"
                          "[Interface later0]\nJoinDeliver=239.2.0.0/17")
    await_flowing(lab.stream(G), {"capture": Receiver.capturing(host, "eth0", G)})
    paste(host, only_finding(host, "not-delivered", "ip"))
    assert not host.members()[G]["deliver"]
    host.run(*host.command, "--check")


@pytest.mark.parametrize("mode, route, words", [(1, True, "is routed through eth1"),
                                                (2, False, "has no route")])
def test_rp_filter(lab, switched, mode, route, words):
    lab.cable(switched, "eth1", "wire1", "198.51.100.10")
    switched.sysctl("ipv4/conf/all/rp_filter", mode)
    if route:
        switched.ip(f"route add {DISTANT} via 198.51.100.1")
    host = switched.start(DELIVERED)
    source, receivers = lab.stream(G, src=DISTANT), program(host)
    finding = only_finding(host, "rp-filter", "ip")
    assert finding["evidence"] == f"rp_filter is {mode}, and {DISTANT} {words}"
    assert_mended_by_pasting(host, source, receivers, finding)


def test_one_remedy_serves_the_sources_of_many_streams_and_leaves_other_links_strict(lab, switched):
    count = 3
    lab.cable(switched, "eth1", "wire1", "198.51.100.10")
    switched.sysctl("ipv4/conf/all/rp_filter", 1)
    host = switched.start(f"{DELIVERED}+{count}")
    streams = [(lab.stream(group, rate=50, src=sender), program(host, group))
               for group, sender in zip(frames.groups(G, count), frames.groups(DISTANT, count))]
    [finding] = follow(host, f"{G}+{count}:5000", status=1)["findings"]
    assert finding["id"] == "rp-filter" and paste(host, finding).startswith("sysctl")
    host.ip("link add eth2 type veth")
    assert [host.run("sysctl", "-n", f"net.ipv4.conf.{name}.rp_filter").stdout
            for name in ("eth0", "eth1", "eth2")] == ["0\n", "1\n", "1\n"]
    for source, receivers in streams:
        await_flowing(source, receivers)
    assert_arrives(host, f"{G}+{count}:5000")


@pytest.mark.parametrize("mode", [0, 1])
def test_a_sender_with_one_of_our_addresses(lab, switched, mode):
    lab.cable(switched, "eth1", "wire1", DISTANT)
    switched.sysctl("ipv4/conf/all/rp_filter", mode)
    host = switched.start(DELIVERED)
    source, receivers = lab.stream(G, src=DISTANT), program(host)
    assert_mended_by_pasting(host, source, receivers, only_finding(host, "rp-filter", "ip"))


@pytest.mark.parametrize("firewall", [
    chain("inet", "input", "policy drop"),
    chain("netdev", "ingress device eth0", "udp dport 5000 drop"),
    chain("ip", "prerouting", f"ip daddr {G} drop") + ";" + chain("inet", "input", "policy drop"),
    "iptables-nft -A INPUT -p udp -j DROP",
    "iptables-legacy -N a; iptables-legacy -A a -p udp -j REJECT; iptables-legacy -A INPUT -j a"],
    ids=["input", "ingress", "two chains", "iptables", "legacy"])
def test_firewall(lab, switched, firewall):
    switched.run("sh", "-ec", firewall)
    host = switched.start(DELIVERED)
    source, receivers = lab.stream(G), program(host)
    assert_mended_by_pasting(host, source, receivers, only_finding(host, "firewall", "firewall"))
    assert "incompatible" not in str(host.run("iptables-nft", "-S"))


def test_a_rule_for_many_groups_lets_in_just_those(lab, switched):
    switched.run("iptables-nft", "-P", "INPUT", "DROP")
    host, groups = switched.start(f"{DELIVERED}+9"), frames.groups(G, 9)
    source = lab.stream(*groups, rate=20)
    await_flowing(source, {"capture": Receiver.capturing(host, "eth0", groups[-1])})
    [finding] = follow(host, f"{G}+8", status=1)["findings"]
    assert " -d 239.1.1.1,239.1.1.2/31,239.1.1.4/30,239.1.1.8 " in paste(host, finding)
    assert follow(host, f"{G}+9", status=1)["findings"][0]["groups"] == groups[-1:]


@pytest.mark.parametrize("family, hook", [("bridge", "input"), ("netdev", "ingress device eth0")])
def test_a_firewall_below_a_bridge(lab, idle_host, family, hook):
    add_bridge(idle_host, options="mcast_snooping 0")
    idle_host.run("sh", "-c", chain(family, hook, "udp dport 5000 drop"))
    host = idle_host.start(DELIVERED.replace("eth0", "br1"))
    source, receivers = lab.stream(G, link="wire0"), program(host)
    finding = only_finding(host, "firewall", "nic")
    assert "came in on eth0, and none got through to br1" in finding["evidence"]
    assert_mended_by_pasting(host, source, receivers, finding)


def test_no_listener(lab, switched):
    host = switched.start(DELIVERED)
    source = lab.stream(G)
    await_flowing(source, {"capture": Receiver.capturing(host, "eth0", G)})
    program(host, OTHER)
    assert "no socket has port 5000" in only_finding(host, "no-listener", "socket")["evidence"]
    wrong = host.socket(socket.AF_INET, socket.SOCK_DGRAM)
    wrong.bind((HOST, 5000))
    assert f"only for the address {HOST}" in only_finding(host, "no-listener", "socket")["evidence"]
    wrong.close()
    both = host.socket(socket.AF_INET6, socket.SOCK_DGRAM)
    both.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    both.bind(("::", 5000))
    receivers = {"program": Receiver.of_socket(host, both)}
    assert "joins itself" in only_finding(host, "no-listener", "socket")["evidence"]
    assert_dead(source, receivers)
    both.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP,
                    socket.inet_aton(G) + socket.inet_aton(HOST))
    await_flowing(source, receivers)
    assert_arrives(host)


def test_receiver_overflow(lab, switched):
    host = switched.start(DELIVERED)
    source, slow = lab.stream(G), host.listen()
    slow.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1)
    slow.recv(100)
    assert "(process " in only_finding(host, "receiver-overflow", "socket")["evidence"]
    await_flowing(source, {"program": Receiver.of_socket(host, slow)})
    assert_arrives(host)


def test_a_healthy_stream_is_not_blamed_for_what_is_dropped_beside_it(lab, idle_host):
    large, walled, distant, unread = frames.groups("239.3.0.1", 4)
    idle_host.ip("link set eth0 mtu 1280")
    idle_host.sysctl("ipv4/conf/all/rp_filter", 1)
    idle_host.run("sh", "-c", chain("inet", "input", f"ip daddr {walled} drop"))
    host = idle_host.start(DELIVERED + " 239.3.0.1+4")
    Program(host, bind=unread, reads=False, buffer=1)
    lab.stream(large, link="wire0", size=1316)
    lab.stream(distant, link="wire0", src=DISTANT)
    await_flowing(lab.stream(G, walled, unread, link="wire0"), program(host))
    assert_arrives(host)
    streams = follow(host, TARGET, "239.3.0.1+4:5000", status=1)["streams"]
    assert [stream["finding"] for stream in streams] == [
        None, "too-large", "firewall", "rp-filter", "receiver-overflow"]


def test_a_stream_that_a_program_joined_is_followed_even_without_the_daemon(lab, switched):
    switched.run("sh", "-c", chain("inet", "input", "udp dport 5000 drop"))
    switched.kernel_join(G)
    source, receivers = lab.stream(G), program(switched)
    await_flowing(source, {"capture": Receiver.capturing(switched, "eth0", G)})
    finding = only_finding(switched, "firewall", "firewall")
    assert "cannot reach igmphd" in switched.refused("doctor", OTHER, status=3)
    assert_mended_by_pasting(switched.start(), source, receivers, finding)
    assert "by a program" in follow(switched, G)["streams"][0]["stages"][0]["evidence"]


def test_a_playlist_is_grouped_by_cause_with_its_names(lab, switched):
    groups = frames.groups("239.4.0.1", 400)
    joined, unjoined = groups[:200] + groups[200::2], groups[201::2]
    playlist = lab.folder / "my channels.m3u"
    playlist.write_text("#EXTM3U\n" + "".join(
        f"#EXTINF:-1,Channel {i}\x1b[0m\nudp://@{group}:5000\n" for i, group in enumerate(groups)))
    switched.run("sh", "-c", chain("inet", "input", f"ip daddr {groups[7]} drop"))
    host = switched.start(f"[Interface eth0]\nProtocol=v3\nDeliver=yes\nJoin={' '.join(joined)}")
    sent = groups[2:]
    await_flowing(lab.stream(*sent, rate=4), program(host, joined[-1]))
    reply = host.json("doctor", "-f", playlist, status=1)
    assert {finding["id"]: finding["groups"] for finding in reply["findings"]} == {
        "not-joined": unjoined, "no-traffic": ["239.4.0.1-239.4.0.2"], "firewall": [groups[7]]}
    assert [stream["name"] for stream in reply["streams"]][:2] == ["Channel 0\x1b[0m",
                                                                   "Channel 1\x1b[0m"]
    text = host.ctl("doctor", "-f", playlist, status=1).stdout
    assert "297 streams on eth0 arrive" in text and "239.4.0.2:5000  Channel 1\\x1b[0m\n" in text
    assert "\x1b" not in text and text.endswith("3 findings\n")
    for finding in reply["findings"][::2]:
        assert f"     {paste(host, finding)}\n" in text
    assert [f["id"] for f in host.json("doctor", "-f", playlist, status=1)["findings"]] == [
        "no-traffic"]


@pytest.mark.parametrize("name", ["a;id", "it's$(id)", "b", "x\x1b[2J"])
def test_remedies_can_be_pasted_whatever_the_link_is_called(lab, idle_host, name):
    idle_host.ip("link set eth0 down")
    idle_host.run("ip", "link", "set", "dev", "eth0", "name", name, "mtu", 1280)
    idle_host.sysctl("ipv4/conf/all/rp_filter", 1)
    host, target = idle_host.start(), ("-i", name, TARGET)
    source, receivers = lab.stream(G, link="wire0", src=DISTANT, size=1316), program(host)
    for expected, stage in (("not-joined", "joined"), ("link-down", "reported"),
                            ("too-large", "nic"), ("rp-filter", "ip")):
        assert "\x1b" not in paste(host, only_finding(host, expected, stage, *target))
        wait_for(lambda: expected != "link-down" or host.status(name)["link"] == "up")
    await_flowing(source, receivers)


def test_without_the_privilege_it_says_what_it_could_not_check(lab, switched):
    host = switched.start(DELIVERED)
    host.sysctl("ipv4/conf/all/rp_filter", 1)

    def ask(target):
        done = host.run(*WITHOUT_CAPTURE, host.igmphctl, "-s", host.control, "-j", "doctor",
                        "--timeout", 0.1, target, check=False)
        return done.returncode, json.loads(done.stdout)

    assert ask(TARGET)[1]["findings"][0]["id"] == "no-listener"
    assert ask(f"{DISTANT}@{TARGET}")[1]["findings"][0]["id"] == "rp-filter"
    program(host)
    status, reply = ask(TARGET)
    [stream], [note] = reply["streams"], reply["notes"]
    assert [stage["passed"] for stage in stream["stages"]] == [True, True, None, None, None, True]
    assert (status, stream["arrives"], note["id"]) == (0, None, "not-checked")


def test_recv_reports_the_stage_that_failed(lab, switched):
    switched.run("sh", "-c", chain("inet", "input", "udp dport 5000 drop"))
    host = switched.start(f"[Interface eth0]\nJoin={G}")
    await_flowing(lab.stream(G), {"capture": Receiver.capturing(host, "eth0", G)})
    told = host.refused("recv", "--timeout", 1.5, TARGET)
    assert "firewall   NO " in told and "rp_filter" not in told
    paste(host, {"remedy": "Run: " + told.split("Run:\n")[1].splitlines()[0]})
    assert host.ctl("recv", "--timeout", 2, "--count", 3, TARGET).stdout.count("\n") == 3


def test_top_says_which_named_groups_are_not_joined(host):
    host.ctl("join", G)
    done = host.ctl("top", "--json", "--interval", 0.1, f"{G}+3")
    assert json.loads(done.stdout)["not_joined"] == ["239.1.1.2-239.1.1.3"]
    assert "not joined: 239.1.1.2-239.1.1.3" in done.stderr


def test_mistakes_are_refused_at_once(host):
    assert "at most 65536 streams" in host.refused("doctor", "--timeout", 1000, "239.0.0.0/8")
    assert "unknown interface eth9" in host.refused("doctor", "eth9", G)
    assert "not a multicast group" in host.refused("doctor", "10.1.1.1")
    assert "needs -f" in host.refused("doctor", "channels.m3u")
    assert "need groups" in host.refused("doctor", "--timeout", 1, status=2)
