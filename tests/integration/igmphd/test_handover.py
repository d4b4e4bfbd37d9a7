"""A restart or a crash loses no datagram, and the next daemon always comes up."""
import fcntl
import os
import signal
import socket
import struct
import time

import pytest

import frames
from frames import LEAVE, V1_REPORT, V2_REPORT
from lab import G, entries
from manager import Manager
from netns import wait_for
from router import Router
from streams import Receiver, losses

HELD, OPEN, EXACT, HELD_EXACT = "239.2.2.2", "239.3.3.3", "239.4.4.4", "239.4.4.1"
NETLINK_NETFILTER = 12
CONFIG = f"""[Interface eth0]
Join={G}+100
Deliver=yes
[Interface exact0]
Join={EXACT}+3
[Interface open0]
Join={OPEN}
FilterLimit=0
"""


def tables(host):
    return host.run("nft", "list", "ruleset").stdout


@pytest.fixture
def manager(idle_host):
    return Manager(idle_host)


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["restart", "crash", "mistake", "two crashes"])
def test_no_receiver_loses_a_datagram(lab, ending):
    lab.strict_switch()
    host = lab.host()
    for number, name in enumerate(["eth0", "eth1", "eth2", "eth3"]):
        lab.cable(host, name, f"p{number}", f"192.0.2.1{number}", f"02:00:00:00:00:1{number}",
                  "br0")
        lab.strict_port(f"p{number}")
    host.ip("link add exact0 up link eth2 type macvlan", "link add open0 up link eth3 type macvlan")
    manager, ports = Manager(host), [lab.far.tap("p0"), lab.far.tap("p1")]
    manager.start(CONFIG)
    recv = host.background("recv", "-i", "eth1", f"{HELD}:5000", text=False)
    holder = host.background("join", "--hold", "exact0", f"{HELD_EXACT}+3")
    receivers = {"bound": Receiver.bound(host, G), "recv": Receiver.of_output(host, recv),
                 "exact": Receiver.capturing(host, "exact0", EXACT),
                 "held": Receiver.capturing(host, "exact0", HELD_EXACT),
                 "open": Receiver.capturing(host, "open0", OPEN)}
    source = lab.stream(G, HELD, OPEN, EXACT, HELD_EXACT, rate=50)

    def restart():
        manager.hand_over() if ending in ("restart", "mistake") else host.kill()
        time.sleep(0.5)
        manager.start(CONFIG + "Jion=239.9.9.9\n" * (ending == "mistake"))
        if ending == "two crashes":
            host.kill()
            manager.start()

    # It waits until the holds that were not renewed would have ended.
    assert losses(source, receivers, restart, 6) == dict.fromkeys(receivers, 0)
    assert host.kernel_groups() == dict.fromkeys(frames.groups(G, 100), 1)
    assert host.members("eth1")[HELD]["holders"] == 1 and holder.poll() is None
    assert {f.kind for port in ports for f in port.frames() if f.protocol == 2} == {V1_REPORT}
    recv.kill()


@pytest.mark.slow
@pytest.mark.parametrize("protocol", ["v1", "v2"])
def test_what_is_no_longer_wanted_is_removed_and_no_igmp_of_the_kernel_escapes(manager, wire,
                                                                               protocol):
    section = f"[Interface eth0]\nProtocol={protocol}\nDeliver=yes\nFilterLimit=2\nJoin={G}"
    host = manager.start(section + " 239.1.1.2+2")
    host.connect().call("Join", groups=[HELD], hold=True)
    manager.hand_over()
    wire.send(frames.v3_query(1))
    theirs = host.kernel_join("239.7.7.7")
    time.sleep(0.3)
    manager.start(section)
    wait_for(lambda: set(host.kernel_groups()) == {G, HELD, "239.7.7.7"})
    wait_for(lambda: list(host.members()) == [G], 8)
    wait_for(lambda: set(host.kernel_groups()) == {G, "239.7.7.7"} and not host.accepts_all())
    time.sleep(1.5)
    assert host.filter() == entries(G) and "not renewed" in host.log()
    assert {record[1] for f in wire.frames() for record in f.records()} == {"239.7.7.7"}
    assert wire.reported(LEAVE) == ({HELD, "239.1.1.2", "239.1.1.3"} if protocol == "v2" else set())
    theirs.close()


def forwarded_groups(router):
    router.listen()
    return sum(map(bool, router.sources.values()))


@pytest.mark.parametrize("protocol", ["v2", "v3"])
def test_leaves_that_fall_due_while_the_inherited_sockets_are_closed_are_all_sent(lab, manager,
                                                                                  protocol):
    router = Router(lab.far.tap("wire0", size=2048))
    section = f"[Interface eth0]\nProtocol={protocol}\nDeliver=yes\nFilterLimit=2\nJoin={G}"
    manager.host.sysctl("ipv4/igmp_max_memberships", 1)  # many sockets take many turns to close
    host = manager.start(section + " 239.2.0.0+1000")
    wait_for(lambda: len(host.kernel_groups()) == 1001 and forwarded_groups(router) == 1001)
    manager.hand_over()
    manager.start(section)
    wait_for(lambda: forwarded_groups(router) == 1)


def await_kernel_reports(host):
    """The kernel repeats a report by a timer, which a busy machine runs late."""
    wait_for(lambda: " 1:" not in host.run("cat", "/proc/net/igmp").stdout)
    time.sleep(0.1)  # the last report leaves just after its timer has stopped


@pytest.mark.parametrize("deliver, overrun", [("yes", False), ("yes", True), ("no", False)])
def test_igmp_that_waits_after_the_table_has_gone_is_passed_on(lab, switched, deliver, overrun):
    """A daemon leaves that behind if it ends just after its last delivery."""
    switched.sysctl("ipv4/conf/eth0/force_igmp_version", 2)
    switched.sysctl("ipv4/conf/eth0/igmpv2_unsolicited_report_interval", 10)
    manager, port, theirs = Manager(switched), lab.far.tap("p10"), frames.groups(HELD, 5)
    host = manager.start(f"[Interface eth0]\nDeliver=yes\nJoin={G}")
    time.sleep(0.3)  # so that no report of ours waits ahead of theirs
    host.kill()
    for group in theirs:
        host.kernel_join(group)
    await_kernel_reports(host)
    if overrun:
        with socket.socket(fileno=os.dup(manager.stored["divert-log"])) as log:
            log.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1)
        host.kernel_join(EXACT)
        await_kernel_reports(host)
    stranger = host.socket(socket.AF_NETLINK, socket.SOCK_RAW | socket.SOCK_NONBLOCK,
                           NETLINK_NETFILTER)
    stranger.bind((0, 0))
    os.dup2(stranger.fileno(), manager.stored["divert-owner"], inheritable=False)
    wait_for(lambda: tables(host) == "")
    (host.runtime / "state").unlink()  # which still speaks of a delivery
    assert not port.reported(V2_REPORT)
    manager.start(f"[Interface eth0]\nDeliver={deliver}\nJoin={G}")
    receivers = {group: Receiver.bound(host, group) for group in theirs}
    assert losses(lab.stream(*theirs), receivers, lambda: None, 0.3) == dict.fromkeys(theirs, 0)
    host.ctl("join", "--deliver", OPEN)
    wait_for(lambda: host.counter("kernel_reports_withheld"))
    assert "cannot use nftables" not in host.log() and OPEN not in port.reported(V2_REPORT)


@pytest.mark.slow
def test_without_a_successor_other_programs_igmp_flows_again_within_30_s(manager, wire):
    host = manager.start(f"[Interface eth0]\nDeliver=yes\nJoin={G}")
    host.kernel_join("239.7.7.7")
    host.kill()
    killed = time.monotonic()
    for after, flows in (20, False), (30.2, True):
        time.sleep(killed + after - time.monotonic())
        wire.clear()
        wire.send(frames.v3_query(1))
        time.sleep(0.5)
        assert any(r[1] == "239.7.7.7" for f in wire.frames() for r in f.records()) == flows


def generation(host):
    """The number that every change of the ruleset raises, and that makes nft list it anew."""
    asking = host.socket(socket.AF_NETLINK, socket.SOCK_RAW, NETLINK_NETFILTER)
    asking.send(struct.pack("IHHII4x", 20, 10 << 8 | 16, 1, 0, 0))  # NFT_MSG_GETGEN
    return struct.unpack_from("!I", asking.recv(999), 24)[0]


@pytest.mark.slow
@pytest.mark.parametrize("up", ["eth0", "lo"])
def test_a_running_daemon_keeps_the_diversion_past_its_30_s_and_commits_nothing(lab, host, wire,
                                                                                up):
    host.run("nft", "-f", "-", input="table ip fw { chain c {\ntype filter hook output priority 0\n"
             "ip protocol igmp meta skuid 0 counter drop\n}\n}\n")
    host.ctl("join", "--deliver", G)
    if up == "lo":
        host.ip("link set lo up", "link set eth0 down")
    before = generation(host)
    time.sleep(31)
    host.ip("link set eth0 up")
    host.await_up()
    host.ctl("join", "--deliver", HELD)
    wire.send(frames.v3_query(1))
    receivers = {"bound": Receiver.bound(host, G)}
    assert losses(lab.stream(G, link="wire0"), receivers, lambda: None, 0.5) == {"bound": 0}
    assert {frame.kind for frame in wire.frames()} == {V1_REPORT}
    assert generation(host) == before > 1 and "counter packets 0" in tables(host)


@pytest.mark.slow
def test_with_every_link_down_the_diversion_still_lasts(host, wire):
    host.ctl("join", "--deliver", G)
    host.ip("link set eth0 down")
    time.sleep(31)
    host.ip("link set eth0 up")
    time.sleep(1.5)
    assert {frame.kind for frame in wire.frames()} == {V1_REPORT}


@pytest.fixture
def alone():
    """Descriptors in flight are counted for the whole user, so two such tests take turns."""
    with open(__file__) as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


@pytest.mark.crowded
def test_changes_and_restarts_at_the_descriptor_limit_lose_nothing(alone, lab, switched):
    switched.command = ["prlimit", "--nofile=2700", *switched.command]
    switched.sysctl("ipv4/igmp_max_memberships", 1)
    manager, groups = Manager(switched), frames.groups(G, 1600)
    host = manager.start(f"[Interface eth0]\nProtocol=v3\nDeliver=yes\nJoin={G}+1600")
    wait_for(lambda: len(host.kernel_groups()) == 1600)

    def act():
        for channels in frames.groups(HELD, 60), frames.groups(OPEN, 60):
            manager.hand_over()
            manager.start()
            for channel in channels:
                host.call("Join", groups=[channel])
                host.call("Leave", groups=[channel])
                assert manager.in_flight() <= 2700 + 253
            wait_for(lambda: host.kernel_groups() == dict.fromkeys(groups, 1))
            assert manager.in_flight() <= 2000
        host.kill()
        time.sleep(0.3)
        manager.start()

    receivers = {group: Receiver.bound(host, group) for group in groups[::200] + groups[-1:]}
    assert set(losses(lab.stream(*receivers, rate=50), receivers, act, 0.5).values()) == {0}
    assert "cannot keep" not in host.log()
    host.reload("")
    wait_for(lambda: manager.in_flight() == 0 and host.kernel_groups() == {})


@pytest.mark.crowded
def test_sockets_that_cannot_be_parked_are_a_finding_until_they_can(alone, lab, switched):
    manager = Manager(switched)
    host = manager.start("[Interface eth0]\nProtocol=v3\nDeliver=yes")
    hoard, _ = pair = socket.socketpair()
    socket.send_fds(hoard, [b"x"], [0] * 200)
    host.run("prlimit", f"--pid={host.process.pid}", "--nofile=100:")
    host.ctl("join", G)
    finding, = [f for f in host.json("doctor", status=1)["findings"] if f["id"] != "listening"]
    assert finding["id"] == "handover-failing" and "Too many references" in finding["evidence"]
    assert "cannot keep the sockets" in host.log()
    host.run("prlimit", f"--pid={host.process.pid}", f"--nofile={os.sysconf('SC_OPEN_MAX')}:")
    for end in pair:
        end.close()
    wait_for(lambda: manager.in_flight() == 1)
    host.ctl("doctor")
    receivers = {"bound": Receiver.bound(host, G)}
    assert losses(lab.stream(G), receivers, lambda: (host.kill(), manager.start())) == {"bound": 0}


def test_a_real_stop_leaves_nothing_sends_the_leaves_and_keeps_the_runtime_joins(manager, wire):
    host = manager.start(f"[Interface eth0]\nProtocol=v2\nJoin={G}\nFilterLimit=1")
    host.ctl("join", "--deliver", "--wait", HELD)
    manager.hand_over()
    manager.start()
    host.stop()
    assert not (host.filter() or host.accepts_all() or host.kernel_groups() or tables(host))
    assert sorted(frame.group for frame in wire.reports(kind=LEAVE)) == [G, HELD]
    assert {frame.kind for frame in wire.frames()} == {V2_REPORT, LEAVE}
    manager.release()
    assert list(manager.start().members()) == [G, HELD]


def test_a_mistake_keeps_the_last_accepted_config_only_for_a_daemon_that_takes_over(manager):
    host = manager.start(f"[Interface eth0]\nJoin={G}")
    host.reload(f"[Daemon]\nDefaultInterface=eth0\n[Interface e*]\nJoin={G}+2\nProtocol=v2\n"
                "Address=192.0.2.77\n[Interface later0]")
    host.config.write_text("[Interface eth0]\nJion=239.2.2.2")
    host.refused("reload")
    for _ in range(2):
        manager.hand_over()
        assert list(manager.start().members()) == [G, "239.1.1.2"]
    assert host.status()["protocol"] == "v2" and host.status("later0")["link"] == "missing"
    finding = host.json("doctor", "eth0", status=1)["findings"][0]
    assert finding["id"] == "bad-config" and f"{host.config}:2: unknown key" in finding["evidence"]
    assert "igmphd: the configuration has a mistake" in host.ctl("doctor", status=1).stdout
    host.reload("")
    assert host.json("doctor")["findings"] == []
    manager.stop()
    host.config.write_text("Jion=239.2.2.2")
    assert host.run(*host.command, check=False).returncode == 1


@pytest.mark.slow
def test_clients_reconnect_and_give_up_only_after_5_s(host):
    holder, monitor = host.background("join", "--hold", G), host.background("monitor")
    recv = host.background("recv", f"{HELD}:5000")
    holder.stdout.readline()
    recv.stderr.readline()
    monitor.stdout.readline()
    host.kill()
    time.sleep(2)
    host.start()
    wait_for(lambda: [row["deliver"] for row in host.members().values()] == [False, True])
    time.sleep(0.2)
    host.ctl("join", "239.5.5.5")
    assert any("239.5.5.5" in line for line in monitor.stdout)
    before = time.monotonic()
    host.kill()
    for client in holder, monitor, recv:
        assert client.wait() == 3 and "none has answered for 5 s" in client.stderr.read()
        assert time.monotonic() >= before + 5


def test_a_holder_can_be_interrupted_while_it_reconnects(host):
    holder = host.background("join", "--hold", G)
    holder.stdout.readline()
    host.kill()
    holder.send_signal(signal.SIGINT)
    assert holder.wait() == 0
