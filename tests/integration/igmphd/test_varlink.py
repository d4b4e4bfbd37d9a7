"""The control protocol, and clients that misbehave."""
import random
import re
import resource
import socket
import time

import pytest

import frames
from lab import G, ROOT, SANITIZED, Connection, entries
from netns import wait_for

INTERFACE = ROOT / "src/lib/varlink/io.igmphd.host.varlink"


def test_introspection_gives_a_definition_that_the_go_generator_accepts(host):
    assert "io.igmphd.Host" in host.call("org.varlink.service.GetInfo")["interfaces"]
    for name in "org.varlink.service", "io.igmphd.host":
        text = host.call("org.varlink.service.GetInterfaceDescription", interface=name)
        path = host.folder / f"{name}.varlink"
        path.write_text(text["description"])
        host.run("varlink-go-interface-generator", path)
    assert path.read_text() == INTERFACE.read_text()
    assert len(list(host.folder.glob("*.go"))) == 2


def test_both_spellings_of_the_interface_are_served(host):
    for name in "io.igmphd.Host", "io.igmphd.host":
        text = host.call("org.varlink.service.GetInterfaceDescription", interface=name)
        assert text["description"] == INTERFACE.read_text().replace(
            "\ninterface io.igmphd.host", "\ninterface " + name)
        assert host.call(name + ".Status")["interfaces"] == []
        assert host.connect().call(name + ".Leave", groups=[G])["error"] == name + ".NotJoined"


def test_replies_have_exactly_the_fields_of_the_definition(host, wire):
    text = re.sub("#.*", "", INTERFACE.read_text())

    def fields(pattern):
        return set(re.findall(r"(\w+):", re.search(pattern + r"\s*\(([^)]*)\)", text)[1]))

    for method in "Join", "Resolve", "Leave", "Join":
        assert set(host.call(method, groups=[G])) == fields(rf"method {method}\([^)]*\) ->")
    assert set(host.status()) == fields("type Interface")
    assert set(host.members()[G]) == fields("type Membership")
    assert set(host.call("Doctor")["notes"][0]) == fields("type Finding")


def test_buffered_calls_are_answered_in_order_before_the_end_of_file(host):
    connection = host.connect()
    connection.socket.sendall(
        Connection.encode("Join", {"groups": [G]}, oneway=True) + Connection.encode("Nope")
        + Connection.encode("List", {"groups": [G]}) + Connection.encode("Leave", {"groups": [G]}))
    connection.socket.shutdown(socket.SHUT_WR)
    missing, listed, left, end = (connection.receive() for _ in range(4))
    assert missing == {"error": "org.varlink.service.MethodNotFound",
                       "parameters": {"method": "io.igmphd.Host.Nope"}}
    assert list(listed) == ["parameters"] and listed["parameters"]["memberships"][0]["group"] == G
    assert left["parameters"]["left"] == 1 and end is None


def test_oneway_calls_take_effect_after_the_client_has_gone(host):
    with Connection(host.control) as connection:
        connection.socket.sendall(b"".join(
            Connection.encode("Join", {"groups": [f"239.1.1.{i}"]}, oneway=i > 0)
            for i in range(100)))
    wait_for(lambda: len(host.members()) == 100)


@pytest.mark.parametrize("method", ["List", "Monitor"])
def test_a_stream_that_nobody_reads_leaves_nothing_behind_for_the_next_call(host, method):
    host.ctl("join", f"{G}+2000")
    connection = host.connect()
    connection.socket.shutdown(socket.SHUT_RD)
    connection.socket.sendall(Connection.encode(method, more=True)
                              + Connection.encode("Leave", {"groups": [G], "all": True}))
    wait_for(lambda: host.status()["groups"] != 2001)
    assert host.status()["groups"] == 2000


def test_a_long_list_comes_in_chunks_and_needs_more(host):
    host.ctl("join", f"{G}+1200")
    connection = host.connect()
    assert connection.call("List")["error"] == "org.varlink.service.ExpectedMore"
    connection.send("List", more=True)
    replies = [connection.receive() for _ in range(3)]
    assert [reply.get("continues") for reply in replies] == [True, True, None]
    assert sum(len(reply["parameters"]["memberships"]) for reply in replies) == 1201


def test_a_failed_stage_fails_the_call_that_would_use_it(host):
    connection = host.connect()
    connection.send("Stage", {"groups": ["239.2.2.2"]}, oneway=True)
    connection.send("Stage", {"groups": ["10.0.0.1"]}, oneway=True)
    assert connection.call("Join", groups=[G])["error"] == "io.igmphd.Host.InvalidGroups"
    assert connection.call("Join", groups=[G])["parameters"]["groups"] == 1


def test_a_connection_holds_a_group_once(host):
    with Connection(host.control) as connection:
        for text in G, f"{G}+2":
            connection.call("Join", groups=[text], hold=True)
        assert [row["holders"] for row in host.members().values()] == [1, 1]
    wait_for(lambda: host.filter() == set())


def test_bad_messages_get_an_error_and_the_connection_lives(host):
    connection = host.connect()
    for message, error in [
        (b"{", "InvalidMessage"), (b"", "InvalidMessage"), (b'{"method":"\xff"}', "InvalidMessage"),
        (b"[]", "InvalidParameter"), (b'{"method":"a.B"}', "InterfaceNotFound"),
        (b"[" * 100000, "LimitExceeded"),
        (Connection.encode("Join", {"groups": G})[:-1], "InvalidParameter"),
        (Connection.encode("Join", {"groups": [G], "x": 1})[:-1], "InvalidParameter"),
        (Connection.encode("Join", {"groups": ['\\"' + "[" * 99]})[:-1], "InvalidGroups"),
    ]:
        connection.socket.sendall(message + b"\0")
        assert connection.receive()["error"].endswith(error)
    assert connection.call("Status")["parameters"]["interfaces"] == []


def capped(megabytes):
    """AddressSanitizer cannot run under an address-space limit."""
    return [] if SANITIZED else ["prlimit", f"--as={megabytes << 20}"]


def send_until_closed(connection, data):
    try:
        connection.socket.sendall(data)
    except (BrokenPipeError, ConnectionResetError):
        pass


@pytest.mark.crowded
def test_limits_hold_under_a_memory_cap(idle_host):
    host = idle_host.start(wrapper=capped(128))
    assert "too many memberships" in host.refused("join", "224.0.0.0/4")
    endless = host.connect()
    send_until_closed(endless, b" " * (8 << 20))
    assert "longer than the limit" in endless.receive()["parameters"]["message"]
    half_sent = [host.connect() for _ in range(150)]
    for connection in half_sent:
        send_until_closed(connection, b" " * 1000000)
    assert "buffers" in half_sent[0].receive()["parameters"]["message"]
    host.ctl("join", f"{G}+20000")
    assert len(host.members()) == 20000


def test_a_reader_that_stalls_costs_little_and_gets_everything_later(host):
    host.ctl("join", f"{G}+20000")
    before = int(host.proc_status("RssAnon"))
    stalled = host.connect()
    stalled.send("List", more=True)
    time.sleep(0.5)
    assert host.status()["groups"] == 20001
    assert SANITIZED or int(host.proc_status("RssAnon")) < before + 2000
    assert sum(len(stalled.receive()["parameters"]["memberships"]) for _ in range(41)) == 20001


def test_idle_and_holding_clients_cannot_lock_the_administrator_out(idle_host):
    host = idle_host.start(wrapper=["prlimit", "--nofile=160"])
    replies = [host.connect().call("Join", groups=[G], hold=True) for _ in range(31)]
    assert "limit of 30 clients" in replies[-1]["parameters"]["message"]
    for number in range(200):
        host.connect().socket.send(b'{"method' * (number % 2))
    host.ctl("join", "239.2.2.2")
    assert host.members()[G]["holders"] == 30


def test_running_out_of_descriptors_neither_spins_nor_loses_state(lab, host, wire):
    host.ctl("join", G)
    lab.cable(host, "eth1", "wire1")
    admin = host.connect()
    admin.call("Join", groups=[G], interface="eth0", hold=True)
    limits = resource.prlimit(host.process.pid, resource.RLIMIT_NOFILE)
    resource.prlimit(host.process.pid, resource.RLIMIT_NOFILE, (3, limits[1]))
    waiting = host.connect()
    waiting.send("Status")
    before = host.cpu_seconds()
    time.sleep(1)
    assert host.cpu_seconds() - before < 0.2
    refusal = admin.call("Join", groups=[G], interface="eth1")["parameters"]["message"]
    assert "Too many open files" in refusal
    resource.prlimit(host.process.pid, resource.RLIMIT_NOFILE, limits)
    assert [i["name"] for i in waiting.receive()["parameters"]["interfaces"]] == ["eth0"]
    assert host.filter() == entries(G) and host.filter("eth1") == set()


@pytest.mark.crowded
@pytest.mark.skipif(SANITIZED, reason="AddressSanitizer cannot run under a memory cap")
def test_running_out_of_memory_refuses_the_whole_request(idle_host):
    host = idle_host.start(wrapper=capped(48))
    host.ctl("join", G, "239.40.0.1")
    assert "out of memory" in host.refused("join", "239.0.0.0+4000000")
    host.ctl("join", "239.2.2.2")
    host.kill()
    rows = host.start().members()
    assert {group: row["holders"] for group, row in rows.items()} == {
        G: 1, "239.2.2.2": 1, "239.40.0.1": 1}


def test_leave_all_takes_no_list_for_everything_but_refuses_one_that_names_nothing(host):
    host.ctl("join", G)
    connection = host.connect()
    for groups in [""], [" ", ","]:
        assert connection.call("Leave", all=True, groups=groups)["error"].endswith("InvalidGroups")
    connection.call("Stage", gaps="")
    assert connection.call("Leave", all=True)["error"].endswith("InvalidGroups")
    assert connection.call("Leave", all=True, groups=[])["parameters"]["left"] == 1


@pytest.mark.crowded
def test_an_idle_holder_of_a_long_list_stays_when_other_clients_fill_the_buffers(host):
    holder = host.connect()
    holder.call("Join", hold=True, groups=frames.groups(G, 8000)[::2])
    for _ in range(50):
        send_until_closed(host.connect(), b" " * 1000000)
    assert holder.call("Status")["parameters"]["interfaces"][0]["groups"] == 4001


def test_many_single_holds_in_any_order_are_each_held_once_and_all_released(host):
    groups = frames.groups(G, 3000)
    with Connection(host.control) as connection:
        for group in random.Random(1).choices(groups, k=4000) + [f"{G}+3000"]:
            connection.call("Join", groups=[group], hold=True)
        assert [row["holders"] for row in host.members().values()] == [1] * 3000
    wait_for(lambda: host.call("Status")["interfaces"] == [])
