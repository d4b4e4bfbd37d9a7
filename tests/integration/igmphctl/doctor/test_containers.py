"""Programs in other network namespaces, and igmphctl in one."""
import json

import pytest

import frames
from encoder import Encoder, Program
from doctor_runner import (TARGET, assert_whole, await_watching, chain, missed_for, only_finding,
                           paste)
from guests import add_bridge, add_guest
from lab import G, IGMPHCTL
from netns import wait_for

BRIDGED_FIREWALLS = {
    "iptables": "iptables-nft -P FORWARD DROP",
    "nftables": chain("bridge", "forward", "udp dport 5000 numgen inc mod 2 == 0 drop"),
    "ebtables": "ebtables-nft -A FORWARD -p IPv4 --ip-proto udp -j DROP",
    "egress": chain("netdev", "egress device guest0", "udp dport 5000 drop")}


def bridged_program(lab, host, options=""):
    guest = add_guest(lab, host, add_bridge(host, options=options + " nf_call_iptables 1"))
    program = Program(guest, join="eth0")
    wait_for(lambda: options or G in host.run("bridge", "mdb").stdout)
    return program


@pytest.mark.parametrize("firewall", BRIDGED_FIREWALLS)
def test_a_guests_stream_that_the_bridge_drops_names_the_port_and_the_chain(lab, host, firewall):
    encoder, program = Encoder(lab.far), bridged_program(lab, host)
    [stream] = assert_whole(host, encoder, program)["streams"]
    assert stream["interface"] == "br1" and stream["arrives"] is None
    assert f"nsenter -n -t {program.pid} " in stream["stages"][-1]["evidence"]
    host.run("sh", "-ec", BRIDGED_FIREWALLS[firewall])
    finding = missed_for(host, encoder, program, "firewall", "forwarded")
    assert "guest behind the port guest0" in finding["evidence"]
    assert ("egress_" if firewall == "egress" else "forward") in finding["evidence"].lower()
    paste(host, finding)
    assert assert_whole(host, encoder, program, G)["streams"][0]["arrives"] is True
    assert "incompatible" not in str(host.run("ebtables-nft", "-L"))


def test_a_guest_of_a_bridge_that_does_not_snoop_is_found_by_its_socket(lab, host):
    encoder, program = Encoder(lab.far), bridged_program(lab, host, "mcast_snooping 0")
    assert_whole(host, encoder, program, "br1", TARGET)
    host.run("bridge", "link", "set", "dev", "guest0", "mcast_flood", "off")
    missed_for(host, encoder, program, "dropped-in-host", "forwarded", "br1", TARGET)


def test_a_member_on_the_port_that_the_stream_comes_from_hides_no_finding(lab, host, wire):
    add_bridge(host)
    wire.send(frames.report(G, frames.V2_REPORT))
    wait_for(lambda: G in host.run("bridge", "mdb").stdout)
    Encoder(lab.far)
    paste(host, only_finding(host, "not-joined", "joined"))
    only_finding(host, "no-listener", "socket")


def test_a_guest_that_has_joined_for_one_source_is_not_bothered_by_another(lab, host):
    options = "mcast_igmp_version 3 mcast_query_response_interval 10"
    guest = add_guest(lab, host, add_bridge(host, options=options))
    host.ip("link set br1 type bridge mcast_querier 1")
    encoder, program = Encoder(lab.far), Program(guest, join="eth0", source=frames.ROUTER)
    Encoder(lab.far, source="203.0.113.9", damage="loss")
    wait_for(lambda: program.gets_all(encoder))
    assert assert_whole(host, encoder, program, G)["streams"][0]["senders"] == [frames.ROUTER]


def test_a_guest_that_leaves_during_the_watch_has_lost_nothing(lab, host):
    encoder, program = Encoder(lab.far), bridged_program(lab, host)
    host.ctl("join", "--deliver", "br1", G)
    doctor = host.background("doctor", "--timeout", 4, G)
    await_watching(host)
    encoder.await_more(50)
    program.stop()
    host.ip("link set guest0 nomaster")
    assert doctor.wait() == 0, doctor.stdout.read()


def test_a_guests_stream_on_another_port_is_seen_at_the_bridges_port(lab, host):
    program = bridged_program(lab, host)
    host.run("sh", "-c", chain("bridge", "input", "policy drop"))
    missed_for(host, Encoder(lab.far, port=5004), program, "other-port", "nic")


def test_a_neighbour_behind_the_router_port_is_no_guest(lab, host):
    bridged_program(lab, host)
    host.run("bridge", "link", "set", "dev", "guest0", "mcast_router", "2")
    only_finding(host, "not-joined", "joined", "br1", G)


@pytest.mark.parametrize("joins", [True, False])
@pytest.mark.parametrize("hold", [None, [], ["--deliver"]])
def test_a_program_in_a_container_is_not_told_to_start(lab, host, joins, hold):
    program = Program(add_guest(lab, host), bind=G, join="eth0" if joins else None)
    if hold is not None:
        host.ctl("join", *hold, "eth0", G)
    finding = missed_for(host, Encoder(lab.far), program, "other-namespace",
                         "joined" if hold is None else "socket", "eth0", TARGET)
    assert f"(process {program.pid}) has port 5000 in another" in finding["evidence"]
    assert ("behind guest0" if joins else "nobody has joined") in finding["evidence"]


def test_a_container_with_a_macvlan_gets_no_verdict_from_the_host(lab, host):
    guest = lab.host()
    host.ip("link add inner link eth0 type macvlan", f"link set inner netns {guest.path}")
    guest.ip("address add 192.0.2.20/24 dev inner", "link set inner up")
    reply = assert_whole(host, Encoder(lab.far), Program(guest, join="inner"))
    assert reply["streams"][0]["arrives"] is None


def test_a_program_in_an_unconnected_namespace_is_not_mentioned(lab, host):
    Program(lab.host(), bind=G)
    host.ctl("join", "--deliver", G)
    Encoder(lab.far)
    assert "namespace" not in only_finding(host, "no-listener", "socket")["evidence"]


@pytest.fixture
def container(lab, host):
    """Its eth0 is not the host's, but it has the host's socket."""
    guest = add_guest(lab, host, add_bridge(host))
    guest.control = host.control
    return guest


def test_a_join_from_another_namespace_works_and_says_whose_link_it_is(host, container):
    for verb in "join", "list", "leave":
        done = container.ctl(verb, "br1", G)
        assert "another network namespace" in done.stderr and "br1" in done.stdout
        assert (G in host.members("br1")) == (verb != "leave")
    assert "namespace" not in host.ctl("join", "br1", G).stderr


@pytest.mark.parametrize("command", [
    f"doctor eth0 {TARGET}", f"doctor {TARGET}", f"doctor --join eth0 {G}", "doctor --all",
    "top --once", f"top --once --join eth0 {G}", "watch --timeout 1", f"measure eth0 {G}",
    f"recv --timeout 1 eth0 {TARGET}", f"send {TARGET} x"])
def test_verbs_that_use_a_link_refuse_another_namespaces_daemon(host, container, command):
    assert "serves another network namespace" in container.refused(*command.split(), status=3)
    assert "joined" not in host.log()


def test_in_a_container_doctor_follows_what_its_program_has_joined(lab, host, container):
    host.ctl("join", "br1", G)
    encoder, program = Encoder(lab.far), Program(container, join="eth0")
    reply = assert_whole(container, encoder, program)
    assert [(each["interface"], each["arrives"]) for each in reply["streams"]] == [("eth0", True)]
    assert "another network namespace" in reply["notes"][0]["evidence"]


def test_igmphctl_finds_the_daemon_of_a_named_namespace(lab, host):
    other = lab.host()
    script = ('mount -t tmpfs run /run && mkdir /run/netns && touch /run/netns/{a,b} && '
              'mount --bind "$1" /run/netns/a && mount --bind "$2" /run/netns/b && '
              'ln -s /nonexistent /run/igmphd-a && ln -s "$3" /run/igmphd-b && "$4" -j status')
    command = ["unshare", "-m", "bash", "-c", script, "bash", f"/proc/self/fd/{other.fd}",
               f"/proc/self/fd/{host.fd}", host.runtime, IGMPHCTL]
    host.ctl("join", G)
    done = host.run(*command, pass_fds=[other.fd, host.fd])
    assert json.loads(done.stdout)["interfaces"][0]["name"] == "eth0"
    done = other.run(*command, pass_fds=[other.fd, host.fd], check=False)
    assert done.returncode == 3 and "/run/igmphd/control.sock" in done.stderr
