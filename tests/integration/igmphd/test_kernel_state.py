"""The kernel has one state for all sockets, and sometimes loses track of it."""
import itertools
import signal
import socket
import struct
import threading
import time

import pytest

import frames
from frames import LEAVE, V2_REPORT
from lab import G
from manager import Manager
from netns import wait_for
from router import ANY, Router
from streams import Receiver, await_flowing, losses

FIRST, SECOND, UNWANTED = "198.51.100.1", "198.51.100.2", "198.51.100.3"
OTHER = "239.2.2.2"
V3 = "[Interface eth0]\nProtocol=v3\n"


def assert_whole(lab, host, source, group=G):
    receivers = {"bound": Receiver.from_source(host, group, source)}
    assert losses(lab.stream(group, src=source), receivers, lambda: None, 0.3) == {"bound": 0}


def set_up(host):
    host.ip("link set eth0 up")
    host.await_up()


def restart(manager, config=None):
    manager.hand_over()
    manager.start(config)


@pytest.mark.crowded
@pytest.mark.parametrize("busy", [False, True], ids=["at rest", "changing channels"])
def test_leaving_8000_groups_sends_no_leave_for_the_1600_of_another_program(lab, switched, busy):
    host, port = switched.start("[Interface eth0]\nProtocol=v2"), lab.far.tap("p10", 65536)
    groups = frames.groups(G, 8000)
    host.sysctl("ipv4/igmp_max_memberships", 100)
    for start in range(0, 8000, 500):
        member = host.kernel_join(groups[start])
        for group in groups[start + 5:start + 500:5]:
            member.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP,
                              socket.inet_aton(group) + socket.inet_aton("192.0.2.10"))
    host.ctl("join", "--wait", "--deliver", f"{G}+8000")
    changing = [host.kernel_join(group) for group in frames.groups("239.9.0.0", 300 * busy)]

    def leave():
        leaving = threading.Thread(target=host.ctl, args=("leave", "--all"))
        leaving.start()
        while changing:  # each of these makes the kernel skip a row too
            changing.pop().close()
            time.sleep(0.001)
        leaving.join()

    receivers = {group: Receiver.bound(host, group) for group in groups[::400]}
    lost = losses(lab.stream(*receivers, rate=20), receivers, leave, 1)
    left = port.reported(LEAVE) & set(groups)
    assert set(lost.values()) == {0} and not left & set(groups[::5])
    assert busy or len(left) == 6400


@pytest.mark.parametrize("restarts", [0, 1, 2])
def test_sources_that_change_while_the_link_is_down_are_right_once_it_is_up(lab, switched,
                                                                            restarts):
    manager = Manager(switched)
    host = manager.start(V3)
    host.kernel_join(G, "lo", FIRST)  # or the kernel may list no sources at all
    program = host.kernel_join(G, source=FIRST)  # so that the kernel never starts afresh
    host.ctl("join", "--deliver", f"{FIRST}@{G}", f"{UNWANTED}@{G}")
    host.ip("link set eth0 down")
    host.ctl("join", "--deliver", "eth0", f"{SECOND}@{G}")
    host.ctl("leave", "--deliver", "eth0", f"{UNWANTED}@{G}")
    for _ in range(restarts):
        restart(manager)
    set_up(host)
    for source in FIRST, SECOND:
        assert_whole(lab, host, source)
    wait_for(lambda: host.kernel_sources() == {(FIRST, G), (SECOND, G)})
    program.close()
    host.ctl("leave", "--all")
    wait_for(lambda: host.kernel_groups() == {})


def test_a_link_that_is_down_holds_up_no_restart_of_the_others(lab, idle_host):
    lab.cable(idle_host, "eth1", "wire1", "198.51.100.10")
    manager, down = Manager(idle_host), f"[Interface eth1]\nDeliver=yes\nJoin={FIRST}@{G}\n"
    host = manager.start(down + f"[Interface eth0]\nDeliver=yes\nJoin={G} {OTHER}")
    host.ip("link set eth1 down")
    restart(manager, down + f"[Interface eth0]\nDeliver=yes\nJoin={G}")
    wait_for(lambda: host.kernel_groups() == {G: 1})
    host.stop()
    assert host.kernel_groups("eth1") == {}


def test_a_source_that_the_kernel_lost_at_link_up_is_joined_again(lab, switched):
    host = switched.start(V3)
    host.kernel_join(OTHER)
    host.ctl("join", "--deliver", f"{FIRST}@{G}")
    host.ip("link set eth0 down")
    program = host.kernel_join(G)  # the kernel then throws away the sources that it had put aside
    set_up(host)
    program.close()
    assert_whole(lab, host, FIRST)


def test_a_source_that_another_programs_lost_join_took_with_it_is_joined_again(lab, switched):
    host = switched.start(V3)
    host.ctl("join", "--deliver", f"{FIRST}@{G}")
    host.ip("link set eth0 down")
    program = host.kernel_join(G, source=SECOND)
    set_up(host)
    host.ctl("join", "--deliver", f"{SECOND}@{G}")
    time.sleep(0.3)
    assert_whole(lab, host, SECOND)
    program.close()
    time.sleep(0.1)
    assert_whole(lab, host, SECOND)


@pytest.mark.parametrize("ending", ["restart", "crash"])
@pytest.mark.parametrize("pair", [G, f"{FIRST}@{G}"])
def test_turning_delivery_off_just_before_a_restart_loses_nothing(lab, switched, pair, ending):
    manager, port = Manager(switched), lab.far.tap("p10")
    switched.sysctl("ipv4/igmp_qrv", 5)
    host = manager.start(V3 + f"RouterAlert=no\nJoin={pair}\nDeliver=yes")

    def act():
        host.reload(V3 + f"RouterAlert=no\nJoin={pair}")
        manager.hand_over() if ending == "restart" else host.kill()
        manager.start()
        wait_for(lambda: host.run("nft", "list", "ruleset").stdout == "")

    receivers = {"capture": Receiver.capturing(host, "eth0", G)}
    assert losses(lab.stream(G, src=FIRST, rate=1000), receivers, act, 1) == {"capture": 0}
    assert not [record for frame in port.frames() if frame.options for record in frame.records()
                if record[0] in (frames.TO_IN, frames.BLOCK)]


def test_restarts_in_quick_succession_let_no_igmp_of_the_kernel_escape(idle_host, wire):
    idle_host.sysctl("ipv4/conf/eth0/igmpv3_unsolicited_report_interval", 200)
    manager = Manager(idle_host)
    host = manager.start(f"[Interface eth0]\nDeliver=yes\nJoin={G}")
    for _ in range(4):
        time.sleep(0.02)
        host.kill()
        time.sleep(0.3)
        manager.start()
    time.sleep(0.3)
    assert {frame.kind for frame in wire.frames()} == {frames.V1_REPORT}


def test_leaves_that_the_kernel_kept_over_a_flap_never_escape(lab, switched):
    host, port = switched.start(V3 + f"RouterAlert=no\nJoin={G}"), lab.far.tap("p10")
    host.sysctl("ipv4/igmp_qrv", 7)
    host.ctl("join", "--deliver", G)
    host.ctl("leave", "--deliver", G)
    host.ip("link set eth0 down")
    set_up(host)
    wait_for(lambda: host.run("nft", "list", "ruleset").stdout == "")
    receivers = {"capture": Receiver.capturing(host, "eth0", G)}
    assert losses(lab.stream(G, rate=1000), receivers, lambda: host.kernel_join(OTHER),
                  0.5) == {"capture": 0}
    assert {r[1] for frame in port.frames() if frame.options for r in frame.records()} == {OTHER}


def test_a_source_join_that_fails_leaves_no_membership_behind(lab, switched):
    host = switched.start(V3)
    host.sysctl("ipv4/igmp_max_memberships", 100000)
    try:
        host.sysctl("core/optmem_max", 1000)
    except OSError:
        pytest.skip("before Linux 6.8, optmem_max is not kept for each namespace")
    for room in range(1000, 1200, 24):  # so that each of a join's allocations gets to fail
        host.sysctl("core/optmem_max", room)
        host.ctl("join", "--deliver", f"{FIRST}@{G}+40")
        assert host.kernel_groups() == dict.fromkeys(frames.groups(G, 40), 1)
        host.ctl("leave", "--all")
        assert host.kernel_groups() == {}
    host.ctl("join", "--deliver", f"{FIRST}@{G}+40")
    assert_whole(lab, host, FIRST, "239.1.1.40")


def test_a_kernel_in_v2_does_not_widen_our_sources(lab, idle_host, wire):
    """A Linux bridge would not show it, since it keeps the sources after a version 2 report."""
    host, router = idle_host.start(V3), Router(lab.far.tap("wire0"))

    def route(frame):
        router.listen()
        if router.forwards((frames.Frame(0, frame).src, G)):
            wire.send(frame)

    def both_senders():
        for number, sender in itertools.product(range(100), (FIRST, UNWANTED)):
            route(frames.udp(G, b"#%d#" % number, src=sender))
        time.sleep(0.2)
        return [len(receiver.numbers) for receiver in receivers]

    receivers = [Receiver.from_source(host, G, s, "eth0") for s in (FIRST, UNWANTED)]
    wire.send(frames.query(1, OTHER))
    wait_for(lambda: " V2" in host.proc("igmp"))
    host.ctl("join", "--deliver", f"{FIRST}@{G}")
    wire.send(frames.v3_query(1))
    wait_for(lambda: host.counter("kernel_reports_withheld"))
    time.sleep(0.3)
    assert both_senders() == [100, 0]
    host.kernel_join(G)
    wire.send(frames.v3_query(1))
    wire.await_reports([G], V2_REPORT)
    assert both_senders() == [100, 100]


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("source", [ANY, FIRST])
def test_a_program_that_joins_just_as_our_delivery_ends_gets_its_stream(lab, switched, version,
                                                                        source):
    host = switched.start(V3)
    host.sysctl("ipv4/conf/eth0/force_igmp_version", version)
    for each in 2, 3:  # so that the kernel's repeats are over before we stop taking them for ours
        host.sysctl(f"ipv4/conf/eth0/igmpv{each}_unsolicited_report_interval", 10)
    connection, pair = host.connect(), f"{source}@{G}" if source else G
    connection.call("Join", groups=[pair], deliver=True)
    time.sleep(0.1)
    connection.call("Leave", groups=[pair], deliver=True)
    time.sleep(0.03)
    host.kernel_join(G, source=source)
    time.sleep(1.2)  # until our own leave has been repeated
    assert_whole(lab, host, FIRST)


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("source", [ANY, FIRST])
def test_a_program_that_joins_again_while_its_leave_waits_gets_its_stream(lab, switched, version,
                                                                          source):
    switched.sysctl("ipv4/conf/eth0/force_igmp_version", version)
    host, router = switched.start(V3 + f"Deliver=yes\nJoin={OTHER}"), Router(lab.far.tap("p10"))
    program = host.kernel_join(G, source=source)
    wait_for(lambda: not router.listen() and router.forwards((FIRST, G)))
    host.process.send_signal(signal.SIGSTOP)
    program.close()
    time.sleep(0.1)
    host.kernel_join(G, source=source)
    time.sleep(0.1)
    host.process.send_signal(signal.SIGCONT)
    wait_for(lambda: router.listen([(FIRST, G)]))  # the leave, which must not overtake the join
    assert_whole(lab, host, FIRST)


def test_the_kernel_is_not_asked_about_a_join_that_our_sources_did_not_hide(idle_host, wire):
    """Its answer would make a Linux bridge drop the source's entry, and a datagram with it."""
    host = idle_host.start(V3)
    host.kernel_join(G)
    host.ctl("join", "--deliver", f"{FIRST}@{G}")
    host.ctl("leave", "--all")
    wait_for(lambda: host.run("nft", "list", "ruleset").stdout == "")
    kinds = {record[0] for frame in wire.frames() for record in frame.records()}
    assert frames.TO_EX in kinds and frames.IS_EX not in kinds


@pytest.mark.parametrize("ours, theirs", [(G, ANY), (G, SECOND), (f"{FIRST}@{G}", ANY),
                                          (f"{FIRST}@{G}", FIRST), (G, "blocks")])
def test_while_we_deliver_another_programs_leave_costs_nothing(lab, switched, ours, theirs):
    router = Router(lab.far.tap("p10"))
    host = switched.start(V3 + f"Join={ours}")
    host.ctl("join", "--deliver", OTHER)
    program = host.kernel_join(G, source=ANY if theirs == "blocks" else theirs)
    time.sleep(1.1)

    def act():
        if theirs == "blocks":
            program.setsockopt(socket.IPPROTO_IP, 38, struct.pack(  # IP_BLOCK_SOURCE
                "4s4s4s", *map(socket.inet_aton, (G, "192.0.2.10", FIRST))))
            time.sleep(0.1)
        program.close()

    receivers = {"capture": Receiver.capturing(host, "eth0", G)}
    source = lab.stream(G, src=FIRST, rate=1000)
    await_flowing(source, receivers)
    assert losses(source, receivers, act, 1.2) == {"capture": 0}
    assert not [r for frame in router.tap.frames() for r in frame.records()
                if r[0] == frames.TO_EX and r[2]]
    assert router.listen([(FIRST, G)]) == []
    assert router.forwarded(G) == {(ANY if ours == G else FIRST, G)}
