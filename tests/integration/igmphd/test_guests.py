"""Containers and VMs share the host's switch port, so the host's leaves must spare their groups."""
import pytest

import frames
from emulate_runner import Emulation, notes
from frames import LEAVE, V2_REPORT
from guests import add_bridge, add_guest, add_macvlan_guest
from lab import G
from netns import wait_for
from router import ANY, Router
from streams import Receiver, await_flowing, losses

ONLY_OURS, SAME_MAC = "239.1.1.2", "238.129.1.1"


def connect(lab, place):
    """Returns the host, its link and a guest, behind an IGMPv2 switch with fast leave."""
    lab.strict_switch(version=2)
    host, link = lab.station(10), "eth0"
    lab.strict_port("p10")
    if "bridge" in place:
        link = add_bridge(host)
        lab.far.tap("p10").send(frames.query(1))
    if place == "sibling":
        host.ip("link add link eth0 name mv0 up type macvlan mode bridge",
                "address add 192.0.2.11/24 dev mv0")
    guest = add_guest(lab, host, link) if place == "bridge" else add_macvlan_guest(lab, host, link)
    guest.sysctl("ipv4/igmp_qrv", 1)  # no repeat of its report undoes a wrong leave
    guest.sysctl("ipv4/conf/eth0/force_igmp_version", 2)
    return host, "mv0" if place == "sibling" else link, guest


def join_and_leave(host, link, protocol, *options):
    host.ctl("join", "--wait", *options, link, G, ONLY_OURS)
    host.ctl("leave", link, G, ONLY_OURS)


def by_reload(host, link, protocol):
    config = host.config.read_text()
    host.reload(config + f"Join={G} {ONLY_OURS}")
    wait_for(lambda: host.status(link)["unreported"] == 0)
    host.reload(config)


def by_stop(host, link, protocol):
    host.connect().call("Join", interface=link, groups=[G, ONLY_OURS], hold=True)
    wait_for(lambda: host.status(link)["unreported"] == 0)
    host.stop()


def by_verb(*words):
    def run(host, link, protocol):
        done = host.run(host.igmphctl, "-s", host.control, *words, "-i", link, f"{G}+2:5000",
                        check=False)
        assert done.returncode in (0, 1), done.stderr

    return run


def by_emulate(host, link, protocol):
    emulation = Emulation(host, 3, "--protocol", protocol, G, ONLY_OURS, link=link)
    assert notes(emulation.stop()).get("leave-withheld") == (None if protocol == "v1" else 1)


WAYS = {"leave": join_and_leave, "deliver": lambda *place: join_and_leave(*place, "--deliver"),
        "reload": by_reload, "stop": by_stop, "emulate": by_emulate,
        "doctor": by_verb("doctor", "--join", "--timeout", 0.3),
        "top": by_verb("top", "--join", "--timeout", 0.3),
        "watch": by_verb("watch", "--join", "--timeout", 0.3),
        "recv": by_verb("recv", "--timeout", 0.3),
        "measure": by_verb("measure", "--count", 1, "--timeout", 1)}


@pytest.mark.parametrize("place, protocol", [
    ("macvlan", "v2"), ("bridge", "v3"),
    *(pytest.param(*case, marks=pytest.mark.slow) for case in [
        ("macvlan", "v1"), ("macvlan", "v3"), ("bridge", "v1"), ("bridge", "v2"),
        ("macvlan on a bridge", "v2"), ("sibling", "v3")])])
def test_a_guest_loses_nothing_however_we_leave_and_our_other_stream_ends(lab, place, protocol):
    host, link, guest = connect(lab, place)
    source, receivers = lab.stream(G, ONLY_OURS), {"guest": Receiver.bound(guest, G)}
    guest.kernel_join(G)
    host.start(f"[Interface {link}]\nProtocol={protocol}\nFallback=no\n")
    port = lab.far.tap("p10")
    for name in sorted(WAYS, key=lambda name: name == "stop"):
        if (name, place) == ("emulate", "sibling"):  # which refuses a macvlan
            continue

        def leave():
            port.clear()
            WAYS[name](host, link, protocol)
            wait_for(lambda: ONLY_OURS in {group for frame in port.frames() for group in
                                           [frame.group, *(row[1] for row in frame.records())]})
            wait_for(lambda: protocol == "v1" or ONLY_OURS not in lab.mdb("p10"))

        assert losses(source, receivers, leave, 0.1) == {"guest": 0}, name


def test_the_end_of_a_delivery_beside_a_programs_source_does_not_narrow_a_guests_stream(lab,
                                                                                        switched):
    guest, router = add_macvlan_guest(lab, switched), Router(lab.far.tap("p10"))
    host = switched.start("[Interface eth0]\nProtocol=v3")
    host.ctl("join", "--deliver", "eth0", G, ONLY_OURS)
    guest.kernel_join(G)
    for group in G, ONLY_OURS:
        host.kernel_join(group, source="198.51.100.7")
    wait_for(lambda: router.listen() or router.forwards((ANY, ONLY_OURS)))
    host.ctl("leave", "eth0", G, ONLY_OURS)
    cuts, ours = [], (ANY, ONLY_OURS)
    wait_for(lambda: cuts.extend(router.listen([(ANY, G)])) or not router.forwards(ours))
    assert cuts == []


def left_groups(lab, host, link, *groups):
    """Joins and leaves groups, and returns those for which a leave was sent."""
    port, last = lab.far.tap("p10"), "239.255.1.9"
    host.ctl("join", "--wait", link, *groups, last)
    host.ctl("leave", link, *groups, last)
    port.await_reports([last], LEAVE)
    return port.reported(LEAVE) - {last}


@pytest.mark.parametrize("place", ["macvlan", "bridge"])
def test_a_leave_is_withheld_for_a_guests_mac_address_only_while_the_guest_has_it(lab, place):
    host, link, guest = connect(lab, place)
    host.start(f"[Interface {link}]\nProtocol=v2")
    if place == "bridge":
        host.run("bridge", "link", "set", "dev", "guest0", "fastleave", "on")
    member = guest.kernel_join(G)
    wait_for(lambda: G in lab.mdb("p10"))
    assert left_groups(lab, host, link, SAME_MAC, ONLY_OURS) == {ONLY_OURS}
    member.close()
    wait_for(lambda: G not in lab.mdb("p10"))
    assert left_groups(lab, host, link, G, SAME_MAC) == {G, SAME_MAC}


def test_this_hosts_own_use_of_a_mac_address_is_not_taken_for_a_guest(lab, switched):
    host = switched.start("[Interface eth0]\nProtocol=v2\nJoinDeliver=237.1.1.1\nJoin=236.1.1.1")
    host.kernel_join(SAME_MAC)
    monitor = host.background("monitor", "eth0")
    wait_for(lambda: "01005e000002" in host.proc("dev_mcast") or monitor.poll())
    ours = {G, "239.0.0.1", "239.0.0.2"}
    assert left_groups(lab, host, "eth0", *ours) == ours


@pytest.mark.parametrize("ports", ["a querier shows the uplink", "the only port"])
def test_a_neighbour_behind_the_uplink_is_not_taken_for_a_guest(lab, switched, ports):
    link, port = add_bridge(switched), lab.far.tap("p10")
    if "querier" in ports:
        add_guest(lab, switched, link)
        port.send(frames.query(1))
    port.send(frames.report(G, V2_REPORT))
    wait_for(lambda: G in switched.run("bridge", "mdb").stdout)
    assert left_groups(lab, switched.start(f"[Interface {link}]\nProtocol=v2"), link, G) == {G}


def test_emulate_spares_a_guest_that_joins_later_and_one_behind_the_bridge_of_its_link(lab):
    host, _, guest = connect(lab, "bridge")
    emulation = Emulation(host, 2, "--protocol", "v2", G)
    source, receivers = lab.stream(G), {"guest": Receiver.bound(guest, G)}
    guest.kernel_join(G)
    await_flowing(source, receivers)
    second_guests_leave = frames.ethernet(frames.ip(frames.igmp(LEAVE, G), "224.0.0.2"))
    host.tap("eth0").send(second_guests_leave)
    wait_for(lambda: G in lab.mdb("p10"))
    assert losses(source, receivers, emulation.stop, 0.2) == {"guest": 0}
