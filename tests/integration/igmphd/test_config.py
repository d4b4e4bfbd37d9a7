"""The configuration, and reloading it."""
import signal
import time

import pytest

import frames
from lab import G, ROOT, IGMPHD, entries
from netns import wait_for

TEXT = "# Köln\n[Interface eth0]\nJoin=239.1.1.1, 239.1.1.2\nFilterLimit=1\n"
SAVED_AS = {
    "bom": TEXT.encode("utf-8-sig"),
    "crlf": TEXT.replace("\n", "\r\n").encode(),
    "utf16": TEXT.replace("\n", "\r\n").encode("utf-16"),
    "utf16be": TEXT.encode("utf-16-be"),
    "latin1": TEXT.replace(" ", "\xa0").encode("latin-1"),
    "typed": "[ interface\teth0 ] ; port\n  JOIN\xa0= 239.1.1.1,\t239.1.1.2, # tv\n"
             "\tfilterlimit = 1".encode(),
}


def test_a_config_reads_the_same_however_it_was_saved(host):
    for name, content in SAVED_AS.items():
        host.reload("")
        host.config.write_bytes(content)
        assert host.json("reload") == {
            "joined": 2, "left": 0, "notes": ["eth0: FilterLimit changes from 1024 to 1"]}, name
        assert list(host.members()) == [G, "239.1.1.2"] and host.status()["filter"] == "allmulti"


def test_one_line_of_100000_groups_is_read_whole(host):
    line = ",".join(frames.groups("239.0.0.0", 200000)[::2])
    host.ip("link set eth0 down")
    assert host.reload(f"[Interface eth0]\nJoin={line}")["joined"] == 100000
    (host.folder / "list").write_bytes(line.encode("utf-16"))
    reply = host.json("join", "eth0", "-f", host.folder / "list")
    assert (reply["groups"], reply["added"]) == (100000, 0)


def test_drop_ins_and_globs_follow_the_links(lab, idle_host):
    host = idle_host
    folder = host.folder / "igmphd.conf.d"
    folder.mkdir()
    (folder / "20-b.conf").write_text("[Interface eth0]\nProtocol=v1-tolerant\nJoin=239.2.2.2")
    (folder / "10-a.conf").write_text("[Interface eth0]\nProtocol=v2")
    (folder / "30-c.conf.bak").write_text("nonsense")
    host.start(f"[Interface eth*]\nJoin={G}")
    assert host.status()["protocol"] == "v1-tolerant" and host.filter() == entries(G, "239.2.2.2")
    lab.cable(host, "other0", "wire2")
    lab.cable(host, "eth1", "wire1", up=False)
    tap = lab.far.tap("wire1")
    host.ip("link set eth1 up")
    tap.await_reports([G])
    assert host.filter("eth1") == entries(G) and host.filter("other0") == set()
    host.ip("link delete eth1")
    assert [interface["name"] for interface in host.json("status")["interfaces"]] == ["eth0"]


@pytest.mark.parametrize("how", ["verb", "signal"])
def test_a_reload_applies_only_the_difference(idle_host, wire, how):
    host = idle_host.start(f"[Interface eth0]\nJoin={G} 239.1.1.2")
    host.ctl("join", "239.1.1.9")
    wire.await_reports([G, "239.1.1.2", "239.1.1.9"])
    wire.send(*map(frames.report, [G, "239.1.1.2", "239.1.1.9"]))
    wait_for(lambda: host.counter("reports_received") == 3)
    wire.clear()
    host.config.write_text(f"[Interface eth0]\nJoin={G} 239.1.1.3\nReportRate=500")
    if how == "verb":
        assert "1 joined, 1 left" in host.ctl("reload").stdout
    else:
        host.process.send_signal(signal.SIGHUP)
    wire.await_reports(["239.1.1.3"])
    time.sleep(0.3)
    assert wire.reported() == {"239.1.1.3"} and host.state(G) == "idle"
    assert host.filter() == entries(G, "239.1.1.3", "239.1.1.9")


def test_a_bad_file_is_refused_and_the_running_state_stays(idle_host):
    host = idle_host.start(f"[Interface eth0]\nJoin={G}")
    host.config.write_text("[Interface eth0]\nJoin=239.2.2.2\nProtocl=v2\n")
    message = f"{host.config}:3: unknown key Protocl; did you mean Protocol?"
    assert message in host.refused("reload")
    host.process.send_signal(signal.SIGHUP)
    wait_for(lambda: host.log().count(message) == 2)
    checked = host.run(*host.command, "--check", check=False)
    assert checked.returncode == 1 and message in checked.stderr
    host.ctl("join", "239.3.0.0+2")
    host.config.write_text("[Daemon]\nMaxMemberships=4\n[Interface new0]\nJoin=239.2.2.2+3")
    assert "too many memberships" in host.refused("reload")
    assert host.filter() == entries(G, "239.3.0.0", "239.3.0.1")
    assert len(host.json("status")["interfaces"]) == 1


def test_the_example_is_valid_as_it_is_and_uncommented(idle_host):
    example = ROOT / "conf/igmphd.conf"
    assert "0 interface sections" in idle_host.run(IGMPHD, "--check", "-c", example).stdout
    lines = [line[1:] for line in example.read_text().splitlines()
             if line[1:2].isupper() or line.startswith("#[")]
    idle_host.config.write_text("\n".join(lines))
    assert "2 interface sections" in idle_host.run(*idle_host.command, "--check").stdout


def test_a_bulk_join_is_one_log_entry_with_its_caller(host):
    before = host.log()
    joiner = host.background("join", f"{G}+1000")
    assert joiner.wait() == 0
    assert host.log()[len(before):].splitlines() == [
        f"igmphd: eth0: joined {G}-239.1.4.232 (1000 groups), runtime hold"
        f" (uid 0, pid {joiner.pid})"]


@pytest.mark.parametrize("runtime", [[], ["239.2.2.2"]])
def test_deleting_a_v2_section_sends_its_leaves(idle_host, wire, runtime):
    host = idle_host.start(f"[Interface eth0]\nProtocol=v2\nJoin={G}+2")
    for group in runtime:
        host.ctl("join", group)
    wire.await_reports([G, "239.1.1.2"], frames.V2_REPORT)
    host.reload("")
    wait_for(lambda: wire.reported(frames.LEAVE) == {G, "239.1.1.2"})


def test_no_glob_reaches_the_loopback_even_once_it_is_active(idle_host):
    host = idle_host.start(f"[Interface *]\nJoin={G}\nProtocol=v2\n[Interface lo]\nJoin=239.2.2.2")
    assert list(host.members("lo")) == ["239.2.2.2"] and host.status("lo")["protocol"] == "v1"
