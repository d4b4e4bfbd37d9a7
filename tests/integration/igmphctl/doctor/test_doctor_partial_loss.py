"""doctor GROUP on streams that arrive in part, or elsewhere. A program counts at the socket."""
import json
import re
import select
import socket
import subprocess
import time

import pytest

import frames
from encoder import PERIOD, Encoder, Program
from doctor_runner import (TARGET, assert_arrives, assert_whole, await_watching, chain, follow,
                           missed_for, only_finding, paste)
from guests import add_bridge
from lab import G
from netns import wait_for
from receiving_program import open_socket
from streams import Source

DISTANT, OTHER = "203.0.113.9", "239.2.2.2"
V3 = "[Interface eth0]\nProtocol=v3\n"
HALF = "udp dport 5000 numgen inc mod 2 == 0 drop"


@pytest.fixture
def delivering(idle_host):
    return idle_host.start(f"{V3}JoinDeliver={G}")


@pytest.fixture
def two_links(lab, idle_host):
    """The default route is on eth1."""
    lab.cable(idle_host, "eth1", "wire1", "198.51.100.10")
    idle_host.ip("route add default via 198.51.100.1")
    return idle_host


def notes(reply):
    return {note["id"]: note for note in reply["notes"]}


@pytest.mark.parametrize("kind, damage, figure", [
    ("rtp", "loss", "lost"), ("rtp-ts", "repeats", "duplicates"), ("rtp", "swaps", "reordered"),
    ("ts", "loss", "continuity_errors")])
def test_damage_before_the_card_comes_with_its_figures(lab, delivering, kind, damage, figure):
    encoder, program = Encoder(lab.far, kind=kind), Program(delivering)
    assert assert_whole(delivering, encoder, program)["streams"][0][figure] == 0
    encoder.damage = damage
    finding = missed_for(delivering, encoder, program, "stream-damaged", "nic")
    stream = finding["stream"]
    sent = stream["packets"] * PERIOD / (PERIOD + {"loss": -1, "repeats": 1, "swaps": 0}[damage])
    assert stream[figure] == pytest.approx(sent / PERIOD, abs=2) and stream["kind"] == kind
    assert f"with {stream[figure]} " in finding["evidence"]
    assert finding["evidence"].endswith("before the card") and "Run: " not in finding["remedy"]


def test_copies_that_this_host_makes_are_damage_in_this_host(lab, delivering):
    delivering.run("sh", "-c", chain("ip", "prerouting", f"ip ttl 1 udp dport 5000 dup to {G} "
                                     "device eth0"))
    finding = missed_for(delivering, Encoder(lab.far), Program(delivering), "stream-damaged",
                         "firewall")
    assert "duplicated" in finding["evidence"] and finding["evidence"].endswith("in this host")


def test_a_transport_stream_that_stops_during_the_watch_is_damaged(lab, delivering):
    encoder, _ = Encoder(lab.far, kind="ts"), Program(delivering)
    doctor = delivering.background("--json", "doctor", "--timeout", 8, TARGET)
    await_watching(delivering)
    encoder.await_more(50)
    encoder.is_silent = True
    [finding] = json.loads(doctor.communicate()[0])["findings"]
    assert finding["id"] == "stream-damaged" and "it stopped for" in finding["evidence"]


def test_a_firewall_that_drops_half_is_counted(lab, delivering):
    delivering.run("sh", "-c", chain("inet", "input", HALF))
    encoder, program = Encoder(lab.far, kind="udp"), Program(delivering)
    finding = missed_for(delivering, encoder, program, "firewall", "firewall")
    came, left = map(int, re.findall(r"\d+", finding["evidence"])[:2])
    assert abs(came - 2 * left) <= 1 and "input_ of the table inet t" in finding["evidence"]
    paste(delivering, finding)
    assert_whole(delivering, encoder, program)


def test_a_single_dropped_datagram_is_found(lab, delivering):
    delivering.run("sh", "-c", chain("inet", "input", "udp dport 5000 @th,288,32 7777777 drop"))
    wire, _ = lab.far.tap("wire0"), Program(delivering)
    lab.stream(G, link="wire0", size=32)
    doctor = delivering.background("--json", "doctor", "--timeout", 4, TARGET)
    await_watching(delivering)
    time.sleep(0.5)
    wire.send(frames.udp(G, (7777777).to_bytes(32, "big")))
    [finding] = json.loads(doctor.communicate()[0])["findings"]
    came, left = map(int, re.findall(r"\d+", finding["evidence"])[:2])
    assert (finding["id"], came - left) == ("firewall", 1)


def test_a_program_that_leaves_during_the_watch_gets_no_firewall_blamed(lab, host):
    host.run("sh", "-c", chain("inet", "input", "ct state invalid drop"))
    encoder, program = Encoder(lab.far), Program(host, join="eth0")
    doctor = host.background("doctor", "--timeout", 4, G)
    await_watching(host)
    encoder.await_more(50)
    program.stop()
    *_, verdict, scope = doctor.communicate()[0].splitlines()
    assert verdict == "no findings in what could be checked" and "check: the firewall" in scope


def test_damage_before_the_card_does_not_hide_what_this_host_can_mend(lab, delivering):
    delivering.run("sh", "-c", chain("inet", "input", HALF))
    Encoder(lab.far, damage="loss"), Program(delivering, reads=False, buffer=1)
    reply = follow(delivering, TARGET, status=1)
    assert [finding["id"] for finding in reply["findings"]] == [
        "stream-damaged", "firewall", "receiver-overflow"]
    assert reply["streams"][0]["finding"] == "stream-damaged"
    text = delivering.ctl("doctor", "--timeout", 1.5, TARGET, status=1).stdout
    assert text.count("  remedy  ") == 3 and text.endswith("3 findings\n")


INNOCENT = {
    "other protocol": chain("inet", "input", "tcp dport 5000 drop"),
    "other port": chain("ip", "input", "udp dport 5001-6000 drop; udp dport < 5000 reject"),
    "other group": chain("ip", "input", f"ip daddr != 239.1.0.0/20 drop; ip daddr {OTHER} drop"),
    "other source": chain("inet", "input", "ip saddr 10.0.0.0/8 drop; ip6 saddr ::1 drop"),
    "other link": chain("inet", "input", "iifname lo drop; iif != eth0 drop"),
    "accepted first": chain("inet", "input", "policy drop; udp dport 5000 counter accept"),
    "other hook": chain("inet", "forward", "policy drop"),
    "dormant": chain("inet", "input", "policy drop") + "; nft 'add table inet t {flags dormant;}'",
    **{f"iptables-{kind}": "; ".join(f"iptables-{kind} {rule}" for rule in (
        "-P INPUT DROP", "-N a", "-A a -i lo -j DROP", "-A a -p udp --dport 5000 -j ACCEPT",
        "-A INPUT -s 10.0.0.0/8 -j REJECT", "-A INPUT -j a")) for kind in ("nft", "legacy")}}


def divert_with_tc(host):
    host.ip("link add sink type veth")
    host.run("tc", "qdisc", "add", "dev", "eth0", "ingress")
    host.run(*"tc filter add dev eth0 ingress u32 match ip dport 5000 0xffff action mirred egress "
             "redirect dev sink".split())


@pytest.mark.parametrize("rules", INNOCENT)
def test_a_firewall_that_cannot_drop_the_stream_is_not_blamed(lab, delivering, rules):
    delivering.run("sh", "-ec", INNOCENT[rules])
    encoder, program = Encoder(lab.far), Program(delivering)
    assert program.gets_all(encoder)
    divert_with_tc(delivering)
    finding = missed_for(delivering, encoder, program, "dropped-in-host", "firewall")
    assert "the cause is unknown" in finding["evidence"] and "tc filter" in finding["remedy"]


@pytest.mark.parametrize("rules", [
    "policy drop; udp dport 5000 numgen inc mod 2 == 0 accept",
    "udp dport vmap { 5000 : drop }", "udp dport { 4999, 5000 } drop", "udp dport >= 5000 reject",
    'iifname "eth*" ip daddr 239.0.0.0/12 drop',
    "policy drop; udp dport 5000 numgen inc mod 2 == 0 return; accept"])
def test_a_rule_that_may_drop_the_stream_is_named(lab, delivering, rules):
    delivering.run("sh", "-ec", chain("inet", "input", rules))
    encoder, program = Encoder(lab.far), Program(delivering)
    paste(delivering, missed_for(delivering, encoder, program, "firewall", "firewall"))
    assert program.gets_all(encoder)


@pytest.mark.parametrize("table, words", [("firewalld", "Run: zone="), ("mine", "owns that table")])
def test_a_table_with_an_owner_gets_no_nft_command(lab, delivering, table, words):
    owner = delivering.spawn("nft", "-i", stdin=subprocess.PIPE, stdout=subprocess.DEVNULL,
                             text=True)
    print(f"add table inet {table} {{ flags owner; }}; add chain inet {table} c {{ type filter "
          "hook input priority 0; policy drop; }", file=owner.stdin, flush=True)
    wait_for(lambda: "policy drop" in delivering.run("nft", "list ruleset").stdout)
    finding = missed_for(delivering, Encoder(lab.far), Program(delivering), "firewall", "firewall")
    assert words in finding["remedy"] and "insert rule" not in finding["remedy"]


def test_the_one_of_two_programs_that_overflows_is_named(lab, delivering):
    encoder, _ = Encoder(lab.far), Program(delivering)
    slow, _ = Program(delivering, reads=False, buffer=1), Program(delivering)
    finding = missed_for(delivering, encoder, slow, "receiver-overflow", "socket")
    assert f"(process {slow.pid}) has port 5000, and dropped" in finding["evidence"]


def test_a_socket_that_drops_with_room_to_spare_is_not_called_slow(lab, delivering):
    program = Program(delivering, bind=G, drops_all=True)
    finding = missed_for(delivering, Encoder(lab.far), program, "dropped-in-host", "socket")
    assert "IPAddressDeny=" in finding["remedy"]


@pytest.mark.parametrize("kind", ["udp", "rtp-ts"])  # the kernel checks short ones earlier
@pytest.mark.parametrize("share", ["some", "all"])
def test_wrong_checksums(lab, delivering, kind, share):
    encoder, program = Encoder(lab.far, kind=kind, checksums=share), Program(delivering)
    missed_for(delivering, encoder, program, "udp-checksum", "nic")


def test_a_firewall_is_not_blamed_for_dropping_wrong_checksums(lab, delivering):
    delivering.run("sh", "-c", chain("inet", "input", "ct state invalid drop"))
    encoder, program = Encoder(lab.far, checksums="some"), Program(delivering)
    missed_for(delivering, encoder, program, "udp-checksum", "nic")


def test_wrong_checksums_of_another_group_are_no_overflow(lab, delivering):
    delivering.ctl("join", "--deliver", OTHER)
    Encoder(lab.far, group=OTHER, checksums="all")
    assert_whole(delivering, Encoder(lab.far), Program(delivering))


@pytest.mark.parametrize("kind", ["rtp-ts", "ts"])
def test_recv_counts_wrong_checksums_as_loss_and_not_as_its_own_overflow(lab, host, kind):
    encoder = Encoder(lab.far, kind=kind, checksums="some")
    summary = json.loads(host.ctl("--json", "recv", "--count", 100, TARGET).stdout.splitlines()[-1])
    [stream] = summary["streams"]
    assert (summary["overflow"], stream["uncertain"]) == (0, 0) and summary["bad_checksums"] >= 24
    assert stream["lost" if kind == "rtp-ts" else "continuity_errors"] in (24, 25)
    encoder.checksums = "all"
    told = host.refused("recv", "--timeout", 1.5, TARGET)
    assert "with a wrong UDP checksum" in told and "[udp-checksum]" in told
    assert "overflow" not in told


@pytest.mark.parametrize("pace", [{}, {"lags": True, "rate": 8}], ids=["at once", "far apart"])
@pytest.mark.parametrize("lost", ["first", "last", "every first"])
@pytest.mark.parametrize("link", ["eth0", "br1"])
def test_lost_fragments(lab, idle_host, lost, link, pace):
    if link == "br1":
        add_bridge(idle_host)
    idle_host.run("sh", "-c", chain("inet", "input", "ct state invalid drop"))
    host = idle_host.start(f"[Interface {link}]\nProtocol=v3\nJoinDeliver={G}")
    encoder, program = Encoder(lab.far, fragments="whole", **pace), Program(host)
    assert_whole(host, encoder, program)
    encoder.fragments = lost
    missed_for(host, encoder, program, "fragments-lost", "nic")


def test_fragments_that_the_kernel_has_no_room_for(lab, delivering):
    delivering.sysctl("ipv4/ipfrag_low_thresh", 0)
    delivering.sysctl("ipv4/ipfrag_high_thresh", 0)
    finding = missed_for(delivering, Encoder(lab.far, fragments="whole"), Program(delivering),
                         "fragments-lost", "firewall")
    assert "ipfrag_high_thresh" in finding["remedy"]


def test_fragments_that_come_on_two_links_are_not_lost_on_the_later_one(lab, two_links):
    host = two_links.start(f"[Interface eth*]\nProtocol=v3\nJoinDeliver={G}")
    encoder = Encoder(lab.far, ["wire0", "wire1"], fragments="whole", lags=True)
    [stream] = assert_whole(host, encoder, Program(host), "eth1", TARGET)["streams"]
    assert "together with those from eth0" in stream["stages"][-1]["evidence"]
    host.run("sh", "-c", chain("ip", "input", "udp dport 5000 drop"))
    only_finding(host, "firewall", "firewall", "eth1", TARGET)


def test_frames_for_another_mac_are_fine_for_a_capture_and_lost_to_a_program(lab, host):
    host.ip("link set eth0 promisc on")
    host.ctl("join", G)
    encoder, program = Encoder(lab.far, mac="02:00:00:00:00:77"), Program(host)
    assert_arrives(host, G)
    assert "02:00:00:00:00:77" in missed_for(host, encoder, program, "other-mac", "ip")["evidence"]
    host.ctl("join", "--deliver", G)
    own = Encoder(lab.far)
    assert_whole(host, own, program)
    encoder.is_silent, own.damage = True, "other mac"
    missed_for(host, own, program, "other-mac", "ip")


def test_a_tagged_stream_names_its_vlan(lab, delivering):
    finding = missed_for(delivering, Encoder(lab.far, vlan=7), Program(delivering), "other-vlan",
                         "nic")
    assert "Run: ip link add link eth0 name eth0.7 up type vlan id 7 && " in finding["remedy"]
    assert finding["remedy"].endswith(f"join -i eth0.7 --deliver {G}")


@pytest.mark.parametrize("setting, stage", [("", "ip"), (f"Join={G}", "ip"),
                                            (f"JoinDeliver={G}", "socket")])
def test_a_program_that_joined_for_another_source(lab, idle_host, setting, stage):
    host = idle_host.start(V3 + setting)
    encoder, program = Encoder(lab.far), Program(host, join="eth0", source=DISTANT)
    evidence = missed_for(host, encoder, program, "other-source", stage)["evidence"]
    assert evidence.endswith(f"(process {program.pid}) has joined for the source {DISTANT}, but "
                             f"the sender is {frames.ROUTER}")
    assert follow(host, G, status=1)["findings"][0]["id"] == "other-source"


def test_another_programs_source_is_not_held_against_a_program_that_only_binds(lab, host):
    Program(host, port=6000, join="eth0", source=DISTANT)
    encoder, program = Encoder(lab.far), Program(host)
    paste(host, missed_for(host, encoder, program, "not-delivered", "ip"))
    assert_whole(host, encoder, program)


def test_a_program_with_a_socket_for_a_standby_source_misses_nothing(lab, host):
    for source in DISTANT, frames.ROUTER:
        with host.entered():
            host.cleanup.enter_context(open_socket(G, join="eth0", source=source))
    Encoder(lab.far, kind="udp")
    assert_arrives(host)


def test_two_feeds_whose_cables_are_swapped_are_not_taken_for_each_others_spare(lab, two_links):
    host = two_links.start()
    for name, sender in ("eth0", DISTANT), ("eth1", frames.ROUTER):
        host.ctl("join", "--deliver", name, f"{sender}@{G}")
    Encoder(lab.far, ["wire1"], source=DISTANT), Encoder(lab.far), Program(host)
    assert [each["id"] for each in follow(host, TARGET, status=1)["findings"]] == [
        "other-source"] * 2
    host.ctl("leave", "--all")
    for name, sender in ("eth0", DISTANT), ("eth1", frames.ROUTER):
        host.kernel_join(G, name, sender)
    assert len(follow(host, TARGET, status=1)["findings"]) == 2
    host.ctl("join", "eth1", f"{frames.ROUTER}@{G}")
    assert len(follow(host, TARGET, status=1)["findings"]) == 2


@pytest.mark.parametrize("fault, expected", [({"fragments": "every first"}, "fragments-lost"),
                                             ({}, "firewall")])
def test_two_links_that_lose_all_are_not_each_others_spare(lab, two_links, fault, expected):
    bridge = add_bridge(two_links)
    two_links.ip("link add br2 up type bridge mcast_snooping 0", "link set eth1 master br2")
    if expected == "firewall":
        two_links.run("sh", "-c", chain("bridge", "input", "udp dport 5000 drop"))
    host = two_links.start()
    encoder, program = Encoder(lab.far, ["wire0", "wire1"], **fault), Program(host, join=bridge)
    host.ctl("join", "--deliver", "br2", G)
    missed_for(host, encoder, program, expected, "nic")


def test_the_daemons_own_source_may_be_wrong_too(lab, idle_host):
    host = idle_host.start(f"{V3}JoinDeliver={DISTANT}@{G}")
    encoder = Encoder(lab.far)
    evidence = missed_for(host, encoder, Program(host), "other-source", "nic")["evidence"]
    assert f"igmphd has joined for the source {DISTANT}, but the sender is 192.0.2.1" in evidence
    assert_whole(host, encoder, Program(host, join="eth0"))


def test_a_program_that_joined_on_the_default_routes_link(lab, two_links):
    host = two_links.start()
    encoder, program = Encoder(lab.far, is_silent=True), Program(host, join="")
    remedy = missed_for(host, encoder, program, "no-traffic", "nic")["remedy"]
    assert remedy.startswith("The program may have joined on the wrong interface")
    encoder.is_silent = False
    finding = missed_for(host, encoder, program, "other-interface", "nic")
    assert finding["interface"] == "eth1" and finding["evidence"].endswith("arrives on eth0")
    paste(host, finding)
    reply = assert_whole(host, encoder, program)
    assert notes(reply)["spare-link"]["interface"] == "eth1" and len(reply["streams"]) == 1
    only_finding(host, "other-interface", "nic", "eth1", TARGET)


def test_a_program_that_delivery_cannot_reach_gets_no_join_command(lab, two_links):
    host = two_links.start()
    encoder, program = Encoder(lab.far), Program(host, join="", own_joins_only=True)
    for _ in "before", "after a delivery that does not help":
        reply, is_whole = program.during(encoder, lambda: follow(host, TARGET, status=1))
        finding = reply["findings"][-1]
        assert not is_whole and finding["id"] == "other-interface"
        assert finding["remedy"] == "Make the program join the group on eth0."
        host.ctl("join", "--deliver", "eth0", G)


def test_one_of_two_feeds_that_has_stopped_is_not_on_the_wrong_interface(lab, two_links):
    host = two_links.start(f"[Interface eth*]\nJoin={G}")
    Encoder(lab.far).await_more()
    assert [stream["finding"] for stream in follow(host, G, status=1)["streams"]] == [
        None, "no-traffic"]


@pytest.mark.parametrize("name", ["eth0", "all"])
def test_a_source_join_under_a_forced_version_names_the_sysctl(lab, switched, name):
    switched.sysctl(f"ipv4/conf/{name}/force_igmp_version", 2)
    Program(switched, "232.1.1.1", join="eth0", source=DISTANT)
    finding = only_finding(switched.start(), "no-traffic", "nic", "232.1.1.1:5000")
    assert finding["remedy"].startswith(
        f"The kernel speaks IGMPv2 here, because net.ipv4.conf.{name}.force_igmp_version is 2")
    text = switched.ctl("doctor", "--timeout", 0.1, "232.1.1.1:5000", status=1).stdout
    assert f"     {paste(switched, finding)}\n" in text
    assert "V3" in next(line for line in switched.proc("igmp").splitlines() if "eth0" in line)


def test_a_source_join_under_an_old_querier_names_the_querier(idle_host, wire):
    host = idle_host.start("[Interface eth0]")
    Program(host, "232.1.1.1", join="eth0", source=DISTANT)
    wire.send(frames.query(100))
    remedy = only_finding(host, "no-traffic", "nic", "232.1.1.1:5000")["remedy"]
    assert remedy.startswith("The kernel speaks IGMPv2 here, because the querier 192.0.2.1 does")
    assert "Run: " not in remedy


@pytest.mark.parametrize("kind", ["ts", "rtp-ts"])
def test_two_encoders(lab, delivering, kind):
    encoder, program = Encoder(lab.far, kind=kind), Program(delivering)
    encoder.add_rival(DISTANT)
    evidence = missed_for(delivering, encoder, program, "several-senders", "socket")["evidence"]
    assert "192.0.2.1:4000" in evidence and f"{DISTANT}:4000" in evidence
    program.stop()
    assert "several-senders" not in notes(assert_whole(
        delivering, encoder, Program(delivering, join="eth0", source=encoder.source)))


def test_two_encoders_on_one_host_are_found_in_a_capture(lab, host):
    host.ctl("join", G)
    Encoder(lab.far, kind="ts").add_rival(frames.ROUTER, 4002)
    assert "192.0.2.1:4002" in only_finding(host, "several-senders", "nic", G)["evidence"]


def test_two_senders_of_another_kind_are_only_a_note(lab, delivering):
    encoder = Encoder(lab.far, kind="rtp")
    encoder.add_rival(DISTANT)
    assert "several-senders" in notes(assert_whole(delivering, encoder, Program(delivering)))


@pytest.mark.parametrize("earlier", [[], ["eth0", "eth1"]], ids=["one hold", "a plain one too"])
def test_a_stream_that_arrives_twice_stays_on_one_link_after_every_remedy(lab, two_links, earlier):
    host = two_links.start()
    for name in earlier:
        host.ctl("join", name, G)
    encoder = Encoder(lab.far, ["wire0", "wire1"], kind="udp")
    for name in "eth0", "eth1":
        host.ctl("join", "--deliver", name, G)
    bound = Program(host, device="eth0")
    assert_whole(host, encoder, bound, "eth0", TARGET)
    bound.stop()
    program = Program(host)
    missed_for(host, encoder, program, "arrives-twice", "socket", "eth0", TARGET)
    for finding in follow(host, TARGET, status=1)["findings"]:
        assert finding["id"] == "arrives-twice"
        if "Run: " in finding["remedy"]:
            paste(host, finding)
    assert_whole(host, encoder, program)
    assert G in host.members("eth0") and G in host.members("eth1")


@pytest.mark.parametrize("reason", ["setting", "another port", "a socket on that link"])
def test_no_command_ends_a_delivery_that_it_cannot_or_must_not(lab, two_links, reason):
    host = two_links.start(f"{V3}JoinDeliver={G}\n[Interface eth1]\nDeliver={reason == 'setting'}"
                           .replace("True", "yes").replace("False", "no"))
    host.ctl("join", *["--deliver"] * (reason != "setting"), "eth1", G)
    Encoder(lab.far, ["wire0", "wire1"]), Program(host)
    if reason == "another port":
        Encoder(lab.far, ["wire1"], port=6000)
    if reason == "a socket on that link":
        Program(host, device="eth1")
    findings = follow(host, TARGET, status=1)["findings"]
    assert [(each["id"], "Run: " in each["remedy"]) for each in findings] == [
        ("arrives-twice", False)] * 2


def test_a_stream_that_this_host_sends_arrives_only_by_its_loop(host):
    host.ctl("join", "--deliver", G)
    Program(host)
    sender = host.background("send", "-i", "eth0", "--rate", 100, TARGET)
    assert "sent by this host" in assert_arrives(host)["streams"][0]["stages"][2]["evidence"]
    sender.kill()
    host.background("send", "-i", "eth0", "--no-loop", "--rate", 100, TARGET)
    assert "IP_MULTICAST_LOOP" in only_finding(host, "no-traffic", "nic")["remedy"]


def test_batches_from_a_kernel_are_neither_loss_nor_wrong_checksums(lab, delivering):
    lab.far.ip("address add 192.0.2.1/24 dev wire0", "route add 224.0.0.0/4 dev wire0")
    Program(delivering)
    lab.far.spawn("ffmpeg", "-v", "quiet", "-re", "-f", "lavfi", "-i", "testsrc", "-f", "mpegts",
                  f"udp://{TARGET}?pkt_size=1316")
    sender = lab.far.socket(socket.AF_INET, socket.SOCK_DGRAM)
    sender.setsockopt(socket.IPPROTO_UDP, 103, 1400)  # UDP_SEGMENT
    lab.cleanup.callback(Source(lambda _: sender.sendto(bytes(14000), (G, 6000)), [G], 20).close)
    wait_for(lambda: follow(delivering, G)["streams"][0]["kind"] == "ts", 60)
    Program(delivering, port=6000)
    assert assert_arrives(delivering, TARGET, f"{G}:6000")["streams"][1]["packets"] % 10 == 0


def test_a_socket_that_another_group_reaches_is_not_waiting_for_a_captured_one(lab, idle_host):
    host = idle_host.start(f"{V3}Join={G}\nJoinDeliver={OTHER}")
    (host.folder / "list").write_text(f"{TARGET} News\n")
    Encoder(lab.far), Program(host)
    only_finding(host, "not-delivered", "ip", "-f", host.folder / "list")
    Encoder(lab.far, group=OTHER)
    assert_arrives(host, "-f", host.folder / "list")


def test_doctor_says_why_the_daemon_cannot_start(idle_host):
    listener = idle_host.socket(socket.AF_UNIX)
    idle_host.runtime.mkdir()
    listener.bind(str(idle_host.control))
    listener.listen()
    idle_host.config.write_text("Jion=239.3.3.3")
    for arguments in [TARGET], ["eth0", TARGET], ["-i", "later0", TARGET], ["--all"]:
        doctor = idle_host.background("doctor", *arguments)
        assert select.select([listener], [], [], 15)[0]
        idle_host.run("sh", "-c", 'LISTEN_PID=$$ LISTEN_FDS=1 exec "$@" 3<&0', "sh",
                      *idle_host.command, stdin=listener, check=False)
        assert "igmphd cannot start: " in doctor.communicate(timeout=15)[1]
        assert doctor.returncode == 3
