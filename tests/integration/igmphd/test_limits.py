"""What a running daemon accepted, the next one starts with, within the limits."""
import pytest

import frames
from lab import G
from netns import wait_for


def counts(host, key="groups"):
    return {row["name"]: row[key] - (key == "groups") for row in host.call("Status")["interfaces"]}


def over_limit(host):
    return [f["interface"] for f in host.call("Doctor")["findings"] if f["id"] == "over-limit"]


@pytest.mark.parametrize("first, second", [("cap0", "cap1"), ("cap1", "cap0")])
def test_a_link_without_room_is_refused_alone_and_retried_when_there_is_room(lab, first, second):
    host = lab.host()
    lab.cable(host, first)
    config = "[Daemon]\nMaxMemberships=1000\n[Interface cap*]\nJoin=239.1.0.0+600\n"
    host.start(config)
    lab.cable(host, second, "wire1")
    tap = lab.far.tap("wire1")
    wait_for(lambda: "[over-limit]" in host.log())
    for ending in host.stop, host.kill:
        assert counts(host) == {first: 600, second: 0} and over_limit(host) == [second]
        ending()
        host.start()
    assert host.reload(config + "Protocol=v1-tolerant") == {
        "joined": 0, "left": 0, "notes": ["cap*: Protocol changes from v1 to v1-tolerant"]}
    assert host.status(second)["protocol"] == "v1-tolerant"
    host.ip(f"link delete {first}")
    tap.await_reports(frames.groups("239.1.0.0", 600))
    assert over_limit(host) == []


def test_a_start_keeps_to_the_delivery_limit_that_a_reload_would(idle_host):
    host = idle_host.start(f"[Interface eth0]\nJoin={G}")
    host.ip("link set eth0 down")
    host.ctl("join", "eth0", "239.2.0.0/16")
    host.config.write_text(f"[Interface eth0]\nJoin={G}+2\nDeliver=yes")
    assert "delivered groups, past the limit" in host.refused("reload")
    host.stop()
    host.start()
    assert counts(host) == {"eth0": 65538} and over_limit(host) == ["eth0"]
    assert host.kernel_groups() == {}
    host.ctl("leave", "eth0", "239.2.0.0/16")
    host.ip("link set eth0 up")
    wait_for(lambda: len(host.kernel_groups()) == 2 and over_limit(host) == [])


def test_lowering_the_limit_loses_nothing_at_the_next_start(idle_host):
    section = f"[Interface eth0]\nJoin={G}+600"
    host = idle_host.start(section)
    host.ctl("join", "239.2.0.0+600")
    host.reload("[Daemon]\nMaxMemberships=1000\n" + section)
    host.stop()
    assert counts(host.start()) == {"eth0": 1200} and over_limit(host) == []


def test_saved_deliveries_cannot_use_up_the_descriptors(host):
    host.ctl("join", "--deliver", f"{G}+2000")
    host.stop()
    host.start(wrapper=["prlimit", "--nofile=96"])
    wait_for(lambda: "[delivery-failing]" in host.run(
        host.igmphctl, "-s", host.control, "doctor", check=False).stdout)
    assert len(host.kernel_groups()) == 1200 and counts(host) == {"eth0": 2000}


def test_the_state_file_does_not_keep_a_costly_history(host):
    host.ip("link set eth0 down")
    host.ctl("join", "eth0", G)
    for _ in range(3):
        for verb in "join", "leave":
            host.ctl(verb, "eth0", "239.128.0.0/15")
        assert (host.runtime / "state").stat().st_size < 300


def test_a_join_that_is_saved_in_parts_counts_whole_or_not_at_all(host):
    host.ip("link set eth0 down")
    host.ctl("join", "eth0", G)
    state = host.runtime / "state"
    size = state.stat().st_size
    host.ctl("join", "eth0", "-f", "-", input="\n".join(frames.groups("238.0.0.0", 140000)[::2]))
    host.kill()
    whole = state.read_bytes()
    assert counts(host.start()) == {"eth0": 70001}
    host.kill()
    state.write_bytes(whole[:size + 2 * (36 + 8 * 32768)])
    assert counts(host.start()) == {"eth0": 1}
    host.ctl("join", "eth0", "-f", "-", input="\n".join(frames.groups("237.0.0.0", 80000)[::2]))
    host.kill()
    assert counts(host.start()) == {"eth0": 40001} and "set aside" not in host.log()


def test_queries_and_flaps_during_a_large_change_disturb_nothing(idle_host, wire):
    host = idle_host.start("[Interface eth0]\nProtocol=v2\nReportRate=1000")
    connection = host.connect()
    connection.send("Join", {"groups": ["239.0.0.0/12"]})
    while host.status()["groups"] < 2:
        wire.send(frames.query(1))
        host.ip(f"link set eth0 address 02:00:00:00:01:{len(wire.frames()) % 100:02}")
    assert connection.receive()["parameters"]["added"] == 1 << 20
    assert counts(host) == {"eth0": 1 << 20} and wire.reports(kind=frames.LEAVE) == []


def test_a_client_that_goes_during_its_large_hold_leaves_nothing(host):
    host.ip("link set eth0 down")
    with host.connect() as connection:
        connection.send("Join", {"interface": "eth0", "groups": ["239.0.0.0/13"], "hold": True})
    wait_for(lambda: "left 239.0.0.0" in host.log() and counts(host) == {})


@pytest.mark.parametrize("verb", ["join", "top", "watch", "doctor", "recv", "measure", "emulate"])
def test_a_command_that_takes_a_link_past_1024_groups_prints_one_note(host, verb):
    words = {"join": [], "recv": ["--timeout", 0.1],
             "measure": ["--timeout", 0.1, "--interval", 0.1],
             "emulate": ["--hosts", 1, "--address", "10.9.0.1", "--timeout", 0.1]}.get(
                 verb, ["--join", "--timeout", 0.1])
    for count in 1024, 1025:
        done = host.run(host.igmphctl, "-s", host.control, verb, *words, "-i", "eth0",
                        f"239.1.0.0+{count}:5000", check=False)
        assert done.stderr.count("measure --step") == (count > 1024), done.stderr
        assert done.returncode == (verb in ("doctor", "recv", "measure")), done.stderr
        wait_for(lambda: verb == "join" or not any(counts(host).values()))


def test_past_1024_groups_only_a_large_join_or_reload_repeats_the_note(host):
    reloaded = host.reload("[Interface eth0]\nJoin=239.1.0.0+2000")
    assert "eth0 to 2000 groups" in reloaded["notes"][-1]
    assert host.json("join", "239.2.0.0+1024")["notes"] == []
    assert "eth0 to 4049 groups" in host.ctl("join", "239.3.0.0+1025").stderr
