"""The child process that parses the lists of JoinFile=."""
import contextlib
import os
import re
import shutil
import signal
from pathlib import Path

import pytest

from lab import G, IGMPHD
from manager import Manager
from netns import wait_for

OTHER = "239.1.1.2"
CONFIG = f"[Interface eth0]\nJoin={G}\nJoinFile=list"


def children(process):
    """Looks at each process, since not every kernel has /proc/PID/task/TID/children."""
    for folder in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            if int((folder / "stat").read_text().rpartition(")")[2].split()[1]) == process.pid:
                yield folder


def field(folder, file, key):
    return re.search(rf"^{key}:?\s+(\S+)", (folder / file).read_text(), re.M)[1]


def stop_while_parsing(child):
    """Returns False if it has not read the list yet, or has finished."""
    with contextlib.suppress(OSError):
        if int(field(child, "io", "rchar")) > 1 << 20:
            os.kill(int(child.name), signal.SIGSTOP)
            return wait_for(lambda: re.match("[TZ]", field(child, "status", "State")))[0] == "T"
    return False


@pytest.fixture
def stopped_parser(idle_host):
    """A reload that is under way, and the folder in /proc of the child that it waits for."""
    host = Manager(idle_host).start(f"[Interface eth0]\nDeliver=yes\nJoin={G}")
    (host.folder / "list").write_text(f"udp://@{OTHER}:5000 News\n" * 300000)
    for _ in range(20):
        host.config.write_text(CONFIG)
        reload = host.background("reload")
        while reload.poll() is None:
            for child in filter(stop_while_parsing, children(host.process)):
                return reload, child
        host.reload(f"[Interface eth0]\nDeliver=yes\nJoin={G}")
    pytest.fail("the child always finished before it could be stopped")


def test_it_has_limits_and_no_capability_or_socket_of_the_daemon(idle_host, stopped_parser):
    reload, child = stopped_parser
    assert int(idle_host.proc_status("CapEff"), 16) != 0
    assert {int(field(child, "status", "Cap" + kind), 16)
            for kind in ("Inh", "Prm", "Eff", "Amb")} == {0}
    assert field(child, "status", "NoNewPrivs") == "1"
    assert [fd.name for fd in (child / "fd").iterdir() if "socket" in os.readlink(fd)] == ["0"]
    assert field(child, "limits", "Max cpu time") == "120"
    assert field(child, "limits", "Max address space") != "unlimited"
    assert list(idle_host.members()) == [G]
    os.kill(int(child.name), signal.SIGCONT)
    assert reload.wait(60) == 0 and list(idle_host.members()) == [G, OTHER]
    assert not child.exists()


def test_its_crash_is_a_refused_reload_that_names_the_file(idle_host, stopped_parser):
    reload, child = stopped_parser
    os.kill(int(child.name), signal.SIGKILL)
    assert reload.wait(60) == 1 and list(idle_host.members()) == [G]
    assert f"{idle_host.folder}/list: the process that parses it has crash" in reload.stderr.read()
    (idle_host.folder / "list").write_text(OTHER)
    assert idle_host.json("reload")["joined"] == 1


def test_a_failure_to_start_it_is_no_mistake_of_the_config_and_is_tried_again(idle_host):
    program = Path(shutil.copy(IGMPHD, idle_host.folder))
    idle_host.command[0] = program
    host = idle_host.start(f"[Interface eth0]\nJoin={G}")
    program.chmod(0o644)
    (host.folder / "list").write_text(OTHER)
    host.config.write_text(CONFIG)
    assert "no mistake of the files" in host.refused("reload")
    assert "bad-config" not in host.run(host.igmphctl, "-s", host.control, "doctor",
                                        check=False).stdout
    assert list(host.members()) == [G]
    program.chmod(0o755)
    program.unlink()  # as an upgrade does
    wait_for(lambda: list(host.members()) == [G, OTHER])


def test_a_first_start_without_it_asks_to_be_started_again(idle_host):
    (idle_host.folder / "list").write_text(OTHER)
    idle_host.config.write_text(CONFIG)
    done = idle_host.run("prlimit", "--nofile=5", *idle_host.command, "--check", check=False)
    assert done.returncode == os.EX_TEMPFAIL and "no mistake of the files" in done.stderr


def test_the_daemon_opens_the_files_that_only_its_capabilities_can_read(idle_host):
    (folder := idle_host.folder / "more").mkdir()
    (folder / "a.conf").write_text(f"mgroup from eth0 group {OTHER}\n")
    (idle_host.folder / "list").write_text(
        f"mgroup from eth0 group 239.1.1.3\ninclude {folder}/*.conf\n")
    for path in folder / "a.conf", folder, idle_host.folder / "list":
        path.chmod(0)
    assert list(idle_host.start(CONFIG).members()) == [G, OTHER, "239.1.1.3"]
