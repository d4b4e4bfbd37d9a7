"""The fixtures that most tests start from."""
import contextlib
import subprocess
import tempfile
import threading
from pathlib import Path

import pytest

from lab import Lab


@pytest.fixture
def folder():
    """Not tmp_path: the path of a UNIX socket must be short."""
    with tempfile.TemporaryDirectory(prefix="igmph") as name:
        yield Path(name)


@pytest.fixture
def lab(folder):
    threads = set(threading.enumerate())
    with contextlib.ExitStack() as cleanup:
        made = Lab(cleanup, folder)
        yield made
        for log in sorted(made.folder.glob("*/log")):  # pytest shows this only after a failure
            print(f"The end of {log}:", *log.read_text(errors="replace").splitlines()[-20:],
                  sep="\n")
        made.finish()
    assert set(threading.enumerate()) <= threads, "a thread that is left can disturb a later test"


@pytest.fixture
def idle_host(lab):
    """A host with eth0 cabled to wire0, and no daemon yet."""
    host = lab.host()
    lab.cable(host)
    return host


@pytest.fixture
def wire(lab, idle_host):
    return lab.far.tap("wire0", capacity=32768)


@pytest.fixture
def host(idle_host, wire):
    return idle_host.start()


@pytest.fixture
def switched(lab):
    """A host behind a port that stops a stream at the first leave."""
    lab.strict_switch()
    host = lab.station(10)
    lab.strict_port("p10")
    return host


@pytest.fixture
def disk(host):
    """A file system of its own, and what changes its options."""
    (path := host.folder / "disk").mkdir()
    host.ip("link set lo up")
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=1M", "none", path], check=True)
    host.cleanup.callback(subprocess.run, ["umount", "-l", path])
    return path, lambda option: subprocess.run(["mount", "-o", "remount," + option, path],
                                               check=True)
