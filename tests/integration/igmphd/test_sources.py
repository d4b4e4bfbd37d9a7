"""Sources wherever groups go: the command line, the config, Varlink and the state file."""
import json
import shutil

import pytest

import frames
from lab import G, ROOT
from netns import wait_for

A, B = "198.51.100.7", "198.51.100.8"


def sources(host):
    return {group: row["sources"] for group, row in host.members().items()}


def config_with(first, count):
    return "[Interface eth0]\nJoin=" + " ".join(f"{s}@{G}" for s in frames.groups(first, count))


def test_every_spelling_names_the_same_pair(host):
    (host.folder / "list").write_text(f"{A}@{G} # news\n")
    for spelling in ([f"{A}@{G}"], [f"{A},{G}"], ["--source", A, G], ["-f", host.folder / "list"]):
        assert f"joined {A}@{G} on eth0" in host.ctl("join", "eth0", *spelling).stdout
    host.ctl("join", "--source", A, "--source", B, "239.2.0.0/31")
    assert sources(host) == {G: [A], "239.2.0.0": [A, B], "239.2.0.1": [A, B]}
    assert host.members()[G]["holders"] == 4 and f"runtime*4 (from {A})" in host.ctl("list").stdout
    assert [row["group"] for row in host.json("list", f"{B}@239.0.0.0/8")] == ["239.2.0.0",
                                                                               "239.2.0.1"]
    assert 'igmphd_source_pairs{interface="eth0"} 5' in host.ctl("metrics").stdout
    assert f"joined {A}@{G}" in host.log()
    host.ctl("join", G)
    assert sources(host)[G] == []
    host.ctl("leave", G)
    assert "but not without a source" in host.refused("leave", G)
    assert "but not with that source" in host.refused("leave", f"{B}@{G}")
    host.ctl("leave", "--all", f"{B}@239.2.0.0", G)
    assert sources(host) == {"239.2.0.0": [A], "239.2.0.1": [A, B]}


@pytest.mark.parametrize("source", ["0.0.0.0", "239.9.9.9", "255.255.255.255", "240.0.0.1"])
def test_a_source_that_is_not_unicast_is_refused_by_name(host, source):
    complaint = f"the source {source} is not a unicast address"
    assert complaint in host.refused("join", "239.2.2.2", f"{source}@{G}")
    assert complaint in host.refused("join", "--source", source, G)
    assert complaint in str(host.connect().call("Join", groups=[f"{source}@{G}"]))
    host.config.write_text(f"[Interface eth0]\nJoin={source}@{G}")
    assert complaint in host.refused("reload") and not host.members()


def test_pairs_count_towards_the_limit(host):
    host.reload("[Daemon]\nMaxMemberships=10")
    host.ctl("join", "--source", A, "--source", B, f"{G}+5")
    assert "makes 11, past MaxMemberships=10" in host.refused("join", G)
    assert "past MaxMemberships=10" in host.refused("join", f"{A}@224.0.0.0/4")


def test_the_config_may_replace_all_sources_of_a_group_but_not_pass_the_limit(host):
    host.reload(config_with("10.1.0.0", 1024))
    assert host.reload(config_with("10.1.2.0", 1024) + f" {G}") == {"joined": 513, "left": 512}
    assert host.reload(config_with("10.1.3.0", 1023) + f" {G}") == {"joined": 255, "left": 256}
    host.ctl("join", f"{A}@{G}")
    for count in 1024, 1025:
        host.config.write_text(config_with("10.2.0.0", count))
        assert "more sources than the limit of 1024" in host.refused("reload")
    assert "igmphd.conf:2: " in host.run(*host.command, "--check", check=False).stderr
    assert host.status()["pairs"] == 1024

    host.kill()
    host.start(config_with("10.2.0.0", 1024))  # with the runtime hold, that is one too many
    assert "over-limit" in [found["id"] for found in host.call("Doctor")["findings"]]
    host.ctl("leave", "--all")
    wait_for(lambda: sources(host) == {G: frames.groups("10.2.0.0", 1024)})


def test_a_client_releases_its_own_holds_and_nobody_elses(host):
    one, other = host.connect(), host.connect()
    one.call("Join", groups=[f"{G}+3", f"{A}@239.2.2.2"], hold=True)
    other.call("Join", groups=[G, "239.3.3.3"], hold=True)
    refusal = one.call("Leave", groups=["239.1.1.2", "239.3.3.3"], hold=True)
    assert refusal["error"].endswith("NotJoined") and len(host.members()) == 5
    reply = one.call("Leave", groups=[f"{G}+2", f"{A}@239.2.2.2"], hold=True)["parameters"]
    assert (reply["left"], reply["persisting"]) == (2, 1)
    assert "error" in one.call("Leave", groups=[G], hold=True)
    assert "error" in one.call("Leave", all=True, hold=True)
    assert set(host.members()) == {G, "239.1.1.3", "239.3.3.3"}
    one.socket.close()
    wait_for(lambda: set(host.members()) == {G, "239.3.3.3"})


def test_monitor_names_the_sources(host):
    host.reload("[Interface eth0]\nProtocol=v3")
    monitor = host.background("monitor", "--json", G)
    monitor.stdout.readline()
    host.ctl("join", f"{A}@{G}")
    events = [json.loads(monitor.stdout.readline()) for _ in range(3)]
    host.ctl("leave", f"{A}@{G}")
    events += [json.loads(monitor.stdout.readline()) for _ in range(2)]
    assert [(event["event"], event["group"], event["sources"]) for event in events] == [
        (name, G, [A]) for name in ("join", "report", "report", "leave", "leave-sent")]


def test_pairs_survive_a_rewrite_of_the_state_file(host):
    host.ctl("join", "--source", A, "--source", B, f"{G}+9000")
    host.ctl("join", "--deliver", f"{B}@{G}", "239.1.1.2")
    before = {group: (row["sources"], row["holders"], row["deliver"])
              for group, row in host.members().items()}
    for _ in range(2):
        host.kill()
        host.start()
    assert before == {group: (row["sources"], row["holders"], row["deliver"])
                      for group, row in host.members().items()}


def test_a_version_2_file_opens_whole(idle_host):
    idle_host.runtime.mkdir()
    shutil.copy(ROOT / "tests/fixtures/state-v2", idle_host.runtime / "state")
    host = idle_host.start()
    assert {group: (row["sources"], row["holders"], row["deliver"])
            for group, row in host.members().items()} == {
        G: ([], 2, False), "232.1.1.1": ([A, B], 2, True), "232.1.1.3": ([A], 1, False)}
    assert "set aside" not in host.log()
