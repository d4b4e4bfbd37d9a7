import contextlib
import os
import tempfile
from pathlib import Path

import pytest

import netns
from lab import Lab

netns.isolate()
os.environ.pop("IGMPHD_SOCKET", None)


def pytest_collection_modifyitems(items):
    """Deals the slow tests out evenly, as xdist gives each worker a run of neighbours."""
    slow = [item for item in items if item.get_closest_marker("slow")]
    quick = [item for item in items if item not in slow]
    step = max(len(items) // max(len(slow), 1), 1)
    for position, item in enumerate(slow):
        quick.insert(position * step, item)
    items[:] = quick


@pytest.fixture
def lab():
    # Not tmp_path: the path of a UNIX socket must be short.
    with tempfile.TemporaryDirectory(prefix="igmph") as folder, contextlib.ExitStack() as cleanup:
        made = Lab(cleanup, Path(folder))
        yield made
        made.finish()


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
