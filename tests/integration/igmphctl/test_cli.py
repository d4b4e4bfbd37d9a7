"""igmphctl and igmphd as a user meets them."""
import json
import os
import pty
import signal
import stat

import pytest

import frames
from lab import G, HOST, IGMPHCTL, IGMPHD, entries
from netns import wait_for

NO_CAPABILITIES = ["setpriv", "--inh-caps=-all", "--bounding-set=-all"]


def test_every_form_of_groups_and_either_order_of_arguments(host):
    host.ctl("join", "eth0", "239.1.1.1,239.1.1.1", "239.2.0.0/31")
    host.ctl("join", "239.3.0.255-239.3.1.0 239.4.0.0+2", "eth0", "--json")
    host.ctl("join", "-f", "-", "eth0", input="239.5.0.0 # news\n")
    rows = host.members()
    assert list(rows) == [G, "239.2.0.0", "239.2.0.1", "239.3.0.255", "239.3.1.0", "239.4.0.0",
                          "239.4.0.1", "239.5.0.0"]
    assert {row["holders"] for row in rows.values()} == {1}
    assert [row["group"] for row in host.json("list", "239.3.0.0/16")] == list(rows)[3:5]


def test_two_joins_need_two_leaves_and_all_releases_every_hold(host):
    for _ in range(3):
        host.ctl("join", G)
    assert "persists" in host.ctl("leave", G).stdout
    assert host.members()[G]["holders"] == 2
    host.ctl("join", "239.1.1.2")
    host.ctl("leave", "--all", G)
    assert list(host.members()) == ["239.1.1.2"]
    host.ctl("leave", "--all")
    assert host.json("list") == []


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_a_hold_ends_with_its_client(host, ending):
    holder = host.background("join", "--hold", G)
    assert "holding" in holder.stdout.readline()
    assert host.members()[G]["held_by"] == {"config": 0, "runtime": 0, "client": 1}
    assert "a running client holds it" in host.refused("leave", G)
    holder.send_signal(ending)
    assert holder.wait() == (0 if ending == signal.SIGINT else -ending)
    wait_for(lambda: host.filter() == set())


def test_a_holder_learns_when_the_daemon_goes(host):
    holder = host.background("join", "--hold", G)
    holder.stdout.readline()
    host.stop()
    assert holder.wait() == 3 and "ends the hold" in holder.stderr.read()


def test_errors_name_the_cause_and_change_nothing(idle_host):
    host = idle_host.start("[Daemon]\nMaxMemberships=10\n[Interface eth0]\nJoin=239.0.0.1")
    host.ctl("join", G)
    (host.folder / "list").write_text("239.7.7.7\n\n10.0.0.1\n")
    (host.folder / "empty").write_text("# nothing\n")
    for arguments, cause in [
        ("join 239.7.7.7 10.1.1.1", "cannot join 10.1.1.1: not a multicast group"),
        ("join banana", "not a multicast group"),
        ("join 224.0.0.0", "reserved"),
        ("join 240.0.0.1", "class E"),
        ("join 239.1.1.9-239.1.1.2", "reversed"),
        ("join 239.1.1.010", "leading zero"),
        ("join -i eth9 239.7.7.7", "unknown interface eth9; usable interfaces: eth0"),
        ("join 239.7.0.0+9", "too many memberships"),
        ("join 224.0.0.0/4", "MaxMemberships=10"),
        (f"join -f {host.folder}/list", "list:3: 10.0.0.1"),
        (f"join -f {host.folder}/nothing", "No such file"),
        (f"leave --all -f {host.folder}/empty", "holds no groups"),
        (f"leave {G} 239.7.7.7", "239.7.7.7 is not joined on eth0"),
        ("leave 239.0.0.1", "the config file holds it"),
        ("leave 224.0.0.1", "every host stays in 224.0.0.1"),
        ("status eth9", "unknown interface"),
    ]:
        assert cause in host.refused(*arguments.split())
    assert list(host.members()) == ["239.0.0.1", G] and host.filter() == entries("239.0.0.1", G)


def test_usage_errors_exit_2_and_help_exits_0(idle_host):
    for arguments in ["", "jion", "join", "list --hold", "join --bogus", "join -i", "reload x",
                      "send 239.1.1.1", "recv --count x 239.1.1.1:1", "status a b", "join eth0"]:
        assert "--help" in idle_host.refused(*arguments.split(), status=2)
    assert "did you mean join" in idle_host.refused("jion", status=2)
    assert "Examples" in idle_host.ctl("join", "--help").stdout
    assert idle_host.run(IGMPHD, "--log-level", "loud", check=False).returncode == 2
    versions = {idle_host.run(tool, "--version").stdout.split()[1] for tool in (IGMPHD, IGMPHCTL)}
    assert versions == {idle_host.start().json("status")["version"]}


def test_no_daemon_and_no_permission_exit_3(idle_host):
    assert "is the daemon running" in idle_host.refused("list", status=3)
    host = idle_host.start()
    assert stat.S_IMODE(host.control.stat().st_mode) == 0o660
    host.control.chmod(0)
    done = host.run(*NO_CAPABILITIES, IGMPHCTL, "list", check=False,
                    env={**os.environ, "IGMPHD_SOCKET": str(host.control)})
    assert done.returncode == 3 and "group igmph" in done.stderr


@pytest.mark.parametrize("capability", ["net_raw", "net_admin"])
def test_a_missing_capability_is_named(idle_host, capability):
    done = idle_host.run("setpriv", f"--bounding-set=-{capability}", *idle_host.command,
                         check=False)
    assert done.returncode == 1 and f"missing CAP_{capability.upper()}" in done.stderr


def test_root_keeps_only_the_two_capabilities(host):
    assert {int(host.proc_status(key), 16) for key in ("CapEff", "CapPrm", "CapBnd")} == {0x3000}


def test_a_second_daemon_is_refused_and_a_stale_socket_is_replaced(host):
    done = host.run(*host.command, check=False)
    assert done.returncode == 1 and "already running" in done.stderr
    host.ctl("join", G)
    host.kill()
    assert host.control.exists() and G in host.start().members()


def test_the_default_interface_is_the_setting_then_the_route_then_the_only_link(lab, host):
    assert host.json("join", G)["interface"] == "eth0"
    lab.cable(host, "eth1", "wire1", "198.51.100.10")
    assert "usable interfaces: eth0, eth1" in host.refused("join", G)
    assert host.json("leave", G)["interface"] == "eth0"
    host.ip("route add 239.1.0.0/16 dev eth1", "route add 239.2.0.0/16 dev eth0")
    assert host.json("join", G)["interface"] == "eth1"
    assert host.ctl("join", G, "239.2.0.1").stdout.endswith("joined 239.2.0.1 on eth0\n")
    host.reload("[Daemon]\nDefaultInterface=eth0")
    assert host.json("join", G)["interface"] == "eth0"


def test_text_is_aligned_and_tells_what_json_does(lab, host, wire):
    lab.cable(host, "a-longer-name0", "wire1", None)
    host.ctl("join", "--wait", "eth0", G)
    host.ctl("join", "a-longer-name0", "239.100.100.100")
    wire.send(frames.query(100), frames.report(G))
    wait_for(lambda: host.counter("reports_received"))
    heading, *rows = host.ctl("list").stdout.splitlines()
    column = heading.index("GROUP")
    assert [row[column:].split()[0] for row in rows] == [row["group"] for row in host.json("list")]
    assert rows[-1].split() == ["eth0", G, "idle", "-", "no", "192.0.2.99", "runtime"]
    status = host.json("status", "eth0")["interfaces"][0]
    assert (status["address"], status["groups"], status["filter"]) == (HOST, 2, "exact")
    assert "192.0.2.1, IGMPv2" in host.ctl("status", "eth0").stdout


def test_odd_interface_names_stay_text(lab, idle_host):
    names = ['a"\\\x1b[2J', "b\udcff"]
    for name in names:
        idle_host.run("ip", "link", "add", name, "type", "bridge")
    host = idle_host.start(f"[Interface [ab]*]\nJoin={G}")
    assert [row["interface"] for row in host.json("list", G)] == [names[0], "b\\xff"]
    outputs = [host.ctl(verb).stdout for verb in ("list", "status", "metrics")]
    outputs += [host.ctl("doctor", status=1).stdout, host.log(), host.refused("join", "\x1b[2J")]
    assert all("\x1b" not in output and "x1b" in output for output in outputs)
    host.run("promtool", "check", "metrics", input=outputs[2])


def test_a_slow_join_shows_progress_on_a_terminal(idle_host):
    host = idle_host.start("[Interface eth0]\nReportRate=100")
    terminal, inside = pty.openpty()
    joiner = host.background("join", "--json", f"{G}+250", stderr=inside)
    assert json.loads(joiner.communicate()[0])["added"] == 250
    assert b"of 250 groups" in os.read(terminal, 65536)
    assert host.status()["unreported"] == 0
    os.close(terminal)
    os.close(inside)
