"""Bridges, stacked links, odd addresses and odd names."""
import json
import signal
import socket
import struct
import time

import pytest

import frames
from lab import G, HOST, entries
from netns import wait_for
from streams import Receiver, await_flowing

GROUPS = frames.groups(G, 40)  # too many for all their timers to end within a second or two


def findings(host):
    return {finding["id"]: finding for finding in host.call("Doctor")["findings"]}


def await_idle(host, name="eth0"):
    wait_for(lambda: {row["state"] for row in host.members(name).values()} == {"idle"})


def test_ethernet_with_multicast_off_gets_its_stream(lab, switched):
    host = switched
    host.ip("link set eth0 multicast off")
    host.start().ctl("join", "--deliver", G)
    await_flowing(lab.stream(G), {"bound": Receiver.bound(host, G)}, 5)
    assert host.filter() == entries(G)


@pytest.mark.slow
@pytest.mark.parametrize("name, options", [("br7", ""), ("br7", "mcast_snooping 0"), ("mv0", ""),
                                           ("br7", "stp_state 1 forward_delay 200")])
def test_a_bridges_uplink_that_flaps_gets_its_streams_back_at_once(lab, name, options):
    lab.strict_switch()
    host = lab.station(10, address=False)
    lab.strict_port("p10")
    host.ip(f"link add br7 up type bridge mcast_query_response_interval 10 {options}",
            "link add other up master br7 type veth peer name other1", "link set other1 up",
            "link set eth0 master br7", "link add mv0 up link br7 type macvlan")
    host.start(f"[Interface {name}]\nJoin={G}+40")
    source = lab.stream(*GROUPS[::8], rate=20)
    receivers = {group: Receiver.capturing(host, name, group) for group in GROUPS[::8]}
    await_flowing(source, receivers)
    # Our bridge knows of a querier, and no query follows the flap.
    lab.far.run("nft", "-f", "-", input="table bridge quiet { chain c {\n"
                "type filter hook output priority 0\nip protocol igmp drop\n}\n}\n")
    lab.far.tap("p10").send(frames.query(1))
    await_idle(host, name)
    lab.far.ip("link set p10 down")
    wait_for(lambda: host.link("eth0")["operstate"] != "UP")
    assert host.status(name)["link"] == "up" and not lab.mdb("p10")
    lab.far.ip("link set p10 up")
    wait_for(lambda: "state forwarding" in host.run("bridge", "link", "show", "dev", "eth0").stdout)
    await_flowing(source, receivers, 2)
    wait_for(lambda: "the path to the network has changed" in host.log())


def test_passing_a_local_bridges_limit_warns_at_the_join_and_the_remedy_works(host):
    host.ip("link add br7 type bridge", "link set eth0 master br7", "link set br7 up")
    host.await_up("br7")
    assert "warning" not in host.ctl("join", "--wait", "br7", f"{G}+4000").stderr
    assert "mcast_hash_max" in host.ctl("join", "--wait", "br7", "239.2.0.0+1000").stderr
    assert host.link("br7")["linkinfo"]["info_data"]["mcast_snooping"] == 0
    host.ip(f"address add {HOST}/24 dev br7", "link set br7 mtu 1400")
    host.run(*findings(host)["snooping-overflow"]["remedy"].split()[1:])
    wait_for(lambda: findings(host) == {} and host.status("br7")["unreported"] == 0)
    assert host.link("br7")["linkinfo"]["info_data"]["mcast_snooping"] == 1


@pytest.mark.parametrize("second", ["198.51.100.10", "192.0.2.20"])
def test_the_address_setting_wins_when_the_link_has_that_address(lab, switched, second):
    host = switched.start(f"[Interface eth0]\nJoin={G}\nAddress={second}")
    lab.far.run("nft", "-f", "-", input="table netdev p { chain c {\ntype filter hook ingress "
                f"device p10 priority 0\nip saddr != {second} drop\n}}\n}}\n")
    lab.far.run("bridge", "mdb", "del", "dev", "br0", "port", "p10", "grp", G, check=False)
    assert host.status()["address"] == HOST
    host.ip(f"address add {second}/24 dev eth0")
    await_flowing(lab.stream(G), {"capture": Receiver.capturing(host, "eth0", G)}, 3)
    host.ip(f"address delete {second}/24 dev eth0")
    wait_for(lambda: host.status()["address"] == HOST)


def test_a_source_outside_the_queriers_subnet_is_a_finding_if_another_is_inside(host, wire):
    host.ctl("join", G)
    wire.send(frames.query(src="198.51.100.1"))
    wait_for(lambda: host.status()["querier"])
    assert findings(host) == {}
    host.ip("address add 198.51.100.10/24 dev eth0")
    assert findings(host)["source-subnet"]["remedy"] == "Set Address=198.51.100.10"
    host.reload("[Interface eth0]\nAddress=198.51.100.10")
    assert findings(host) == {}


@pytest.mark.slow
def test_a_wifi_scan_event_changes_nothing(host, wire):
    host.ctl("join", G)
    await_idle(host)
    before, log = host.status(), host.log()
    body = struct.pack("BxHiII", 0, 1, before["index"], 0x11043, 0) + struct.pack(
        "HH8sHH8x", 9, 3, b"eth0", 12, 11)  # IFLA_IFNAME and IFLA_WIRELESS
    host.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE).sendto(
        struct.pack("IHHII", 16 + len(body), 16, 0, 0, 0) + body, (0, 1))
    time.sleep(0.3)
    assert host.status() == before and host.log() == log


@pytest.mark.parametrize("name", ["enp0s31f6", "uplink-to-the-core-switch"])
def test_an_alternative_name_stands_for_its_link(lab, idle_host, wire, name):
    host = idle_host.start(f"[Interface {name}]\nJoin={G}\nDeliver=yes")
    host.ip(f"link property add dev eth0 altname {name}")
    await_flowing(lab.stream(G, link="wire0"), {"bound": Receiver.bound(host, G)}, 5)
    assert host.json("join", name, "239.2.2.2")["interface"] == "eth0"
    assert [row["name"] for row in host.json("status")["interfaces"]] == ["eth0"]
    assert len(host.json("list", name)) == 3 and host.json("leave", name, "239.2.2.2")["left"] == 1
    assert host.json("send", "-i", name, f"{G}:1", "x")["interface"] == "eth0"
    host.ip("link set eth0 down", "link property add dev eth0 altname later0")
    assert host.json("join", "later0", G)["interface"] == "eth0"


def test_a_dormant_link_is_not_told_to_check_its_cable(host, wire):
    host.ip("link set eth0 mode dormant", "link set eth0 state dormant")
    assert "(dormant)" in host.ctl("join", "eth0", G).stdout
    remedy = findings(host)["link-down"]["remedy"]
    assert "802.1X" in remedy and "cable" not in remedy
    host.ip("link set eth0 state up")
    wire.await_reports([G])


@pytest.mark.parametrize("cause", ["ReportRate=5", "refuses to send"])
def test_a_join_that_waits_says_why(idle_host, cause):
    host = idle_host.start("[Interface eth0]\nReportRate=5")
    if cause == "refuses to send":
        host.run("tc", "qdisc", "add", "dev", "eth0", "root", "pfifo", "limit", 0)
    assert cause in host.background("join", "--wait", f"{G}+100").stderr.readline()


@pytest.mark.parametrize("options", ["scope link", "label eth1:0"])
def test_send_uses_the_links_own_address_whatever_its_scope_or_label(lab, host, options):
    lab.cable(host, "eth1", "wire1", None)
    host.ip(f"address add 169.254.7.7/16 dev eth1 {options}")
    tap = lab.far.tap("wire1")
    host.ctl("send", "-i", "eth1", f"{G}:5000", "x")
    assert [frame.src for frame in wait_for(tap.frames)] == ["169.254.7.7"]


def test_recv_tells_its_own_overflow_from_loss_on_the_network(host, wire):
    def send(numbers):
        wire.send(*(frames.udp(G, (b"igmphctl probe 1 %d\n" % n).ljust(1400)) for n in numbers))

    with open(host.folder / "output", "w+") as output:
        recv = host.background("recv", "--json", f"{G}:5000", stdout=output)
        recv.stderr.readline()
        recv.send_signal(signal.SIGSTOP)
        send(range(1, 12000))
        recv.send_signal(signal.SIGCONT)
        wait_for(lambda: " 00000000:00000000 " in host.proc("udp").splitlines()[-1])
        send([12000, 12003])
        wait_for(lambda: "probe 1 12003" in (host.folder / "output").read_text()[-2000:])
        recv.terminate()
        recv.wait()
        output.seek(0)
        summary = json.loads(output.readlines()[-1])
    assert summary["lost"] == 2 and summary["overflow"] == 12001 - summary["datagrams"] > 0
