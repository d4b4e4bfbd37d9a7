"""Where one change of memberships meets another, a limit, a slow link or a client that goes."""
import os
import signal

import pytest

import frames
from lab import G, Connection
from manager import Manager
from netns import wait_for
from router import ANY, Router
from streams import Receiver, losses

S = "198.51.100.1"


def section(*lines, protocol="v3"):
    return "\n".join([f"[Interface eth0]\nProtocol={protocol}", *lines]) + "\n"


def state_size(host):
    return (host.runtime / "state").stat().st_size


def count(host):
    return host.status()["groups"] - 1


@pytest.mark.parametrize("protocol", ["v2", "v3"])
def test_a_reload_that_gives_groups_a_source_and_takes_it_away_leaves_none(lab, idle_host,
                                                                           protocol):
    size = 20000 if protocol == "v3" else 300
    idle_host.slice_size = None if protocol == "v3" else 1
    router = Router(lab.far.tap("wire0", size=2048))
    wanted = {(S, group) for group in frames.groups("239.1.0.0", size)}
    host = idle_host.start(section(f"Join=239.1.0.0+{size}", protocol=protocol))
    wait_for(lambda: not router.listen() and all(map(router.forwards, wanted)), 120)

    def is_told(source):
        assert router.listen(wanted) == []
        return all(router.sources[group] == {source} for _, group in wanted)

    for source in S, ANY:
        join = f"Join={source + '@' if source else ''}239.1.0.0+{size}"
        assert host.reload(section(join, protocol=protocol))["left"] == size
        wait_for(lambda: is_told(source if protocol == "v3" else ANY), 120)


def losses_through_reloads(host, source, first, *others):
    host.slice_size = 1
    host.start(section("Deliver=yes", f"Join={first}+100"))

    def reload():
        for join in others:
            host.reload(section("Deliver=yes", f"Join={join}+100"))

    return losses(source, {"bound": Receiver.bound(host, G)}, reload)["bound"]


def test_a_switch_forwards_every_datagram_while_a_reload_gives_the_group_a_source(lab, switched):
    source = lab.stream(G, rate=2000)
    assert losses_through_reloads(switched, source, G, f"{frames.ROUTER}@{G}") == 0


def test_every_datagram_is_delivered_while_reloads_give_and_take_a_source(lab, idle_host):
    # No switch here: a Linux bridge drops a few milliseconds of a source when its port changes to
    # any source, even if the kernel itself asks for that.
    source = lab.stream(G, link="wire0", rate=2000)
    assert losses_through_reloads(idle_host, source, G, *3 * [f"{frames.ROUTER}@{G}", G]) == 0


def test_groups_that_a_reload_drops_are_left_even_if_the_new_protocol_cannot(idle_host, wire):
    host = idle_host.start(section(f"Join={G}+3", protocol="v2"))
    wire.await_reports(frames.groups(G, 3), frames.V2_REPORT)
    host.reload(section("Join=239.2.0.1", protocol="v1"))
    wire.await_reports(frames.groups(G, 3), frames.LEAVE)
    wire.await_reports(["239.2.0.1"])


@pytest.mark.crowded
def test_a_reload_that_turns_delivery_on_never_delivers_the_groups_that_it_drops(idle_host):
    idle_host.slice_size = 1
    host = idle_host.start(section("Join=238.0.0.0/18"))
    host.config.write_text(section("Deliver=yes", f"Join={G}"))
    reload = host.background("reload")
    while reload.poll() is None:
        assert set(host.kernel_groups()) <= {G}
    assert reload.returncode == 0
    wait_for(lambda: set(host.kernel_groups()) == {G})


@pytest.mark.crowded
def test_a_group_takes_no_more_joins_than_the_state_file_can_restore(host):
    host.ip("link set eth0 down")
    with Connection(host.control) as connection:
        join = connection.encode("Join", {"interface": "eth0", "groups": [G]}, oneway=True)
        connection.socket.sendall(65535 * join)
        connection.call("Status")
    assert "limit of 65535 holds" in host.refused("join", "eth0", "239.1.1.0", G)
    host.kill()
    assert {group: row["holders"] for group, row in host.start().members().items()} == {G: 65535}


def test_a_reload_may_replace_all_sources_of_a_full_group(idle_host):
    def joins(first):
        return (f"Join={source}@{G}" for source in frames.groups(first, 1024))

    host = idle_host.start(section(*joins("10.0.0.1")))
    assert host.reload(section(*joins("10.0.2.1")))["left"] == 512
    assert host.members()[G]["sources"] == frames.groups("10.0.2.1", 1024)
    host.ctl("join", f"10.0.2.1@{G}")
    host.config.write_text(section(*joins("10.0.8.1")))
    assert "more sources than the limit" in host.refused("reload")


def test_the_leaves_of_a_deleted_section_keep_its_protocol_and_pace(lab, idle_host):
    tap = lab.far.tap("wire0", size=2048)
    router = Router(tap)
    groups = frames.groups("232.1.0.0", 6000)
    host = idle_host.start(section("ReportRate=20", f"Join={S}@232.1.0.0+6000"))
    wait_for(lambda: not router.listen() and len(router.sources) == 6000)
    host.reload("")
    host.reload("")
    host.call("Leave", all=True)
    kinds = set()
    wait_for(lambda: kinds.update(frame.kind for frame in tap.frames()) or not (
        router.listen() or any(map(router.sources.get, groups))))
    assert frames.LEAVE not in kinds and frames.V3_REPORT in kinds


def test_a_wide_leave_releases_what_it_finds_and_one_that_finds_nothing_is_not_saved(host):
    host.ip("link set eth0 down")
    host.ctl("join", "eth0", "239.0.0.0/15", f"10.0.0.7@{G}", f"11.0.0.7@{G}")
    wide = [f"{source}@224.0.0.0/4" for source in frames.groups("10.0.0.1", 20000)]
    assert host.call("Leave", groups=wide, all=True)["groups"] == 1
    size = state_size(host)
    for groups in wide, ["238.0.0.0/8"]:
        assert host.call("Leave", groups=groups, all=True)["groups"] == 0
    assert state_size(host) == size
    host.kill()
    status = host.start().status()
    assert (status["groups"], status["pairs"]) == (1 + (1 << 17), 1)


def test_leaves_that_search_much_and_release_little_do_not_pile_up_in_the_state_file(idle_host):
    idle_host.ip("link set eth0 down")
    host = idle_host.start(section("Join=239.0.0.0/15"))
    for _ in range(40):
        host.call("Join", interface="eth0", groups=["238.0.0.1"])
        assert host.call("Leave", all=True)["groups"] == 1
    assert state_size(host) < 20 * 2 * 44


def test_waiting_leaves_are_bounded_and_keep_no_join_waiting(idle_host, wire):
    limit = "[Daemon]\nMaxMemberships=1000\n"
    host = idle_host.start(limit + section("ReportRate=1"))
    for third in range(5):
        host.ctl("join", f"239.2.{4 * third}.0+900")
        host.ctl("leave", f"239.2.{4 * third}.0+900")
    assert "more leaves wait than MaxMemberships=" in host.log()
    wire.clear()
    host.ctl("join", G)
    wait_for(lambda: host.status()["unreported"] == 0, timeout=4)
    wire.clear()
    host.reload(limit + section(protocol="v2"))
    wait_for(lambda: host.counter("leaves_sent") > 0 and host.counter("reports_sent"))
    host.stop()
    assert 300 < len(wire.reported(frames.LEAVE)) <= 1000


def test_a_client_whose_join_is_queued_is_not_closed_as_idle(idle_host):
    idle_host.ip("link set eth0 down")
    idle_host.slice_size = 1
    host = idle_host.start(wrapper=["prlimit", "--nofile=64"])
    clients = [host.connect() for _ in range(16)]
    # After the second round, epoll no longer lists the listening socket ahead of the clients.
    for client in 2 * clients:
        client.call("Status")
    host.process.send_signal(signal.SIGSTOP)  # so that it finds all the calls waiting at once
    wait_for(lambda: host.proc_status("State") == "T")
    for third, client in enumerate(clients):
        client.send("Join", {"interface": "eth0", "groups": [f"238.0.{third}.0+100"]})
    one_too_many = host.connect()
    host.process.send_signal(signal.SIGCONT)
    assert "error" not in one_too_many.call("Status")
    assert [client.receive().get("error") for client in clients] == 16 * [None]
    assert count(host) == 1600


@pytest.mark.crowded
def test_a_handover_during_a_long_join_completes_it(idle_host):
    idle_host.ip("link set eth0 down")
    idle_host.slice_size = 1
    manager = Manager(idle_host)
    host = manager.start()
    with Connection(host.control) as connection:
        connection.send("Join", {"interface": "eth0", "groups": ["238.0.0.0/13"]})
        wait_for(lambda: host.call("Status")["interfaces"])
        manager.hand_over()
    idle_host.slice_size = None
    assert count(manager.start()) == 1 << 19


def test_a_long_list_out_of_order_is_sorted_for_every_kind_of_call(host):
    host.ip("link set eth0 down")
    groups = [f"{S}@{group}" for group in frames.groups("238.0.0.0", 140000)[::-2]]

    def call(method, **parameters):
        with Connection(host.control) as connection:
            for start in range(0, len(groups), 10000):
                connection.call("Stage", groups=groups[start:start + 10000])
            return connection.call(method, interface="eth0", **parameters)["parameters"]

    host.ctl("join", "eth0", "238.0.0.1", "238.0.0.2")
    assert [row["group"] for row in call("List")["memberships"]] == ["238.0.0.1"]
    assert call("Join")["added"] == call("Leave", all=True)["left"] == 70000
    assert count(host) == 2


def test_client_holds_are_released_one_by_one_and_taken_again(host):
    groups = frames.groups(G, 600)
    with Connection(host.control) as client:
        client.call("Join", groups=[f"{G}+600"], hold=True)
        for group in groups[::2]:
            assert client.call("Leave", groups=[group], hold=True)["parameters"]["left"] == 1
        assert groups[2] in client.call("Leave", groups=groups[1:4],
                                        hold=True)["parameters"]["message"]
        assert client.call("Join", groups=groups[:10], hold=True)["parameters"]["added"] == 5
        assert set(host.members()) == {*groups[:10], *groups[1::2]}
    wait_for(lambda: host.members() == {})


def test_a_hold_that_was_renewed_and_released_stays_gone_after_a_second_restart(idle_host):
    manager = Manager(idle_host)
    host = manager.start()
    host.connect().call("Join", groups=[G], hold=True)
    manager.hand_over()
    client = manager.start().connect()
    client.call("Join", groups=[G], hold=True)
    client.call("Leave", groups=[G], hold=True)
    manager.hand_over()
    assert manager.start().members() == {}


@pytest.mark.slow
def test_a_hold_that_nobody_renewed_stays_gone_after_a_second_restart(idle_host):
    manager = Manager(idle_host)
    host = manager.start()
    host.connect().call("Join", groups=[G], hold=True)
    manager.hand_over()
    assert G in manager.start().members()
    wait_for(lambda: host.members() == {}, timeout=20)
    manager.hand_over()
    assert manager.start().members() == {}


@pytest.mark.parametrize("value", ["0", "8193", "x", ""])
def test_a_wrong_slice_size_is_named_and_ignored(idle_host, value):
    host = idle_host.start(env={**os.environ, "IGMPHD_SLICE_SIZE": value})
    assert "IGMPHD_SLICE_SIZE must be 1 to 8192" in host.log()
    assert host.call("Join", groups=[f"{G}+3"])["added"] == 3
