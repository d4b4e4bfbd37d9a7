"""emulate on real VLANs, beside FRR and the daemon."""
import json

import pytest

import frames
from slow_streams import RATE, assert_all_arrive, assert_none_arrive, captures
from emulate_runner import Emulation, notes
from lab import G
from netns import wait_for
from routers import SOURCE, add_upstream, ask_pimd, start_frr
from streams import losses

LINKS = "down0.10", "down0.11"


@pytest.mark.parametrize("protocol", ["v2", "v3"])
def test_frr_lists_and_forwards_their_groups_on_two_vlans(lab, protocol):
    router, host, groups = lab.host(), lab.host(), frames.groups(G, 3)
    add_upstream(lab, router)
    router.ip(f"link add down0 up type veth peer name eth0 netns {host.path}",
              *(f"link add {name} up link down0 type vlan id {name[-2:]}" for name in LINKS),
              "address add 10.9.0.1/25 dev down0.10", "address add 10.9.0.254/25 dev down0.11")
    host.ip("link set eth0 up")
    host.await_up()
    start_frr(router, *LINKS)

    def listed():
        table = json.loads(ask_pimd(router, "show ip igmp groups json"))
        return [sorted(row["group"] for row in table.get(name, {}).get("groups", []))
                for name in LINKS]

    emulation = Emulation(host, 20, "--protocol", protocol, "--vlan", "10+2", f"{G}+3",
                          address="10.9.0.118")
    wait_for(lambda: listed() == [groups, groups], 60)
    source = lab.stream(G, rate=RATE, src=SOURCE, ttl=8)
    host.ip("link add eth0.11 up link eth0 type vlan id 11")
    receivers = captures(host, "eth0.11", [G])
    assert_all_arrive(source, receivers)
    emulation.stop()
    wait_for(lambda: listed() == [[], []], 30)
    assert_none_arrive(source, receivers)


def test_the_daemons_groups_are_spared_on_its_vlan_and_on_no_other(lab, idle_host):
    lab.strict_switch()
    for vlan in 7, 8:
        lab.far.ip(f"link add wire0.{vlan} up link wire0 master br0 type vlan id {vlan}")
        lab.strict_port(f"wire0.{vlan}")
    idle_host.ip("link add eth0.7 up link eth0 type vlan id 7")
    host, groups = idle_host.start(f"[Interface eth0.7]\nJoin={G}"), frames.groups(G, 2)
    wait_for(lambda: host.counter("reports_sent", "eth0.7") == 2)
    emulation = Emulation(host, 4, "--vlan", "7+2", f"{G}+3")
    host.ctl("join", "--wait", "eth0.7", groups[1])
    wait_for(lambda: len(lab.mdb("wire0.8")) == 3)
    assert losses(lab.stream(*groups, rate=RATE), captures(host, "eth0.7", groups),
                  emulation.process.terminate, 2) == dict.fromkeys(groups, 0)
    assert notes(emulation.results()) == {"leave-withheld": 2}
    assert (lab.mdb("wire0.7"), lab.mdb("wire0.8")) == (set(groups), set())
