"""FRR and igmpproxy as routers, and Open vSwitch as a switch."""
import os
import subprocess
import time

import pytest

import frames
from slow_streams import RATE, assert_all_arrive, assert_none_arrive, captures
from doctor_runner import assert_arrives, only_finding
from lab import G
from manager import Manager
from netns import wait_for
from routers import SOURCE, add_upstream, behind, start_frr, start_igmpproxy
from streams import Receiver, losses

THEIRS = "239.7.7.7"


def source_of(lab, *groups):
    return lab.stream(*groups, rate=RATE, src=SOURCE, ttl=8)


def test_frr_forwards_nothing_for_v1_and_doctor_says_so(lab):
    host = behind(lab, start_frr).start(f"[Interface eth0]\nDeliver=yes\nJoin={G}")
    source, receivers = source_of(lab, G), {"bound": Receiver.bound(host, G)}
    wait_for(lambda: host.counter("reports_sent") >= 2)
    assert_none_arrive(source, receivers)
    wait_for(lambda: host.status()["querier"], 60)
    remedy = only_finding(host, "no-traffic", "nic")["remedy"]
    assert "ignore version 1. Set Protocol=v3." in remedy[:100]
    for protocol in "v2", "v3":
        host.reload(f"[Interface eth0]\nDeliver=yes\nJoin={G}\nProtocol={protocol}")
        assert_all_arrive(source, receivers, 5)
        assert_arrives(host)


def test_frr_forwards_only_the_joined_source_through_a_leave_and_a_restart(lab):
    channel, other = "232.1.1.1", "198.51.100.8"
    manager = Manager(behind(lab, start_frr))
    host = manager.start(f"[Interface eth0]\nProtocol=v3\nDeliver=yes\nJoin={SOURCE}@{channel}")
    host.ip("route add default via 192.0.2.1")
    ours = source_of(lab, channel), {"bound": Receiver.from_source(host, channel, SOURCE)}
    theirs = (lab.stream(channel, rate=RATE, src=other, ttl=8),
              {"capture": Receiver.from_source(host, channel, other, "eth0")})
    assert_all_arrive(*ours)
    assert_none_arrive(*theirs)
    host.ctl("join", f"{other}@{channel}")
    assert_all_arrive(*theirs)
    assert losses(*ours, lambda: host.ctl("leave", f"{other}@{channel}"), 5) == {"bound": 0}
    assert_none_arrive(*theirs)
    assert losses(*ours, lambda: (manager.hand_over(), manager.start()), 5) == {"bound": 0}
    manager.stop()


@pytest.mark.parametrize("protocol", ["v1", "v2"])
def test_igmpproxy_forwards_for_both(lab, protocol):
    host = behind(lab, start_igmpproxy).start(f"[Interface eth0]\nProtocol={protocol}")
    source, receivers = source_of(lab, G), {"bound": Receiver.bound(host, G)}
    assert_none_arrive(source, captures(host, "eth0", [G]))
    host.ctl("join", "--deliver", G)
    assert_all_arrive(source, receivers)


def test_a_router_on_this_host_hears_us_and_other_programs_and_is_heard(lab, idle_host, wire):
    add_upstream(lab, idle_host)
    host = idle_host.start(f"[Interface eth0]\nProtocol=v2\nJoin={G}")
    host.ctl("join", "--deliver", "eth0", "239.2.2.2")
    start_frr(host, "eth0")
    host.kernel_join(THEIRS)
    groups = [G, "239.2.2.2", THEIRS]
    assert_all_arrive(source_of(lab, *groups), captures(lab.far, "wire0", groups), 60)
    assert wait_for(lambda: host.status()["querier"], 40)["address"] == "192.0.2.10"


def test_igmpproxy_on_this_host_is_heard_and_answered(lab, idle_host, wire):
    add_upstream(lab, idle_host)
    host = idle_host.start(f"[Interface eth0]\nProtocol=v2\nJoin={G}")
    wait_for(lambda: host.counter("reports_sent") == 2)
    start_igmpproxy(host, "eth0")
    assert wait_for(lambda: host.status()["querier"])["address"] == "192.0.2.10"
    wait_for(lambda: len(wire.reports(G, frames.V2_REPORT)) >= 3)


@pytest.mark.parametrize("joiner", ["kernel", "v1", "v2"])
def test_open_vswitch_forwards_what_is_joined(lab, idle_host, joiner):
    folder, far = lab.folder, lab.far
    options = {"env": {**os.environ, "OVS_RUNDIR": str(folder), "OVS_LOGDIR": str(folder)}}
    quiet = {"stderr": subprocess.DEVNULL, **options}
    far.ip("link add source up type veth peer name feed", "link set feed up")
    far.run("modprobe", "openvswitch")
    far.run("ovsdb-tool", "create", folder / "db", "/usr/share/openvswitch/vswitch.ovsschema")
    far.spawn("ovsdb-server", folder / "db", f"--remote=punix:{folder}/db.sock", **quiet)
    wait_for((folder / "db.sock").exists, 60)
    far.spawn("ovs-vswitchd", **quiet)
    far.run("ovs-vsctl", *"add-br sw -- add-port sw feed -- add-port sw wire0 -- set bridge sw "
            "mcast_snooping_enable=true other_config:mcast-snooping-disable-flood-unregistered=true"
            .split(), **options)
    source, receivers = lab.stream(G, rate=RATE), {"bound": Receiver.bound(idle_host, G)}
    time.sleep(0.5)
    assert_none_arrive(source, captures(idle_host, "eth0", [G]))
    if joiner == "kernel":
        idle_host.kernel_join(G)
    else:
        idle_host.start(f"[Interface eth0]\nProtocol={joiner}\nDeliver=yes\nJoin={G}")
    assert_all_arrive(source, receivers)
