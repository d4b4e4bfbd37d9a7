import os

import netns
from fixtures import disk, folder, host, idle_host, lab, switched, wire  # noqa: F401

netns.isolate()
os.environ.pop("IGMPHD_SOCKET", None)
os.environ["XTABLES_LOCKFILE"] = "/dev/null"  # iptables-legacy's own is for root alone
# The sanitizers' own status, 1, would pass for that of a refusal or of a finding.
os.environ["ASAN_OPTIONS"] = os.environ["UBSAN_OPTIONS"] = "exitcode=99"


def pytest_collection_modifyitems(items):
    """Deals the slow tests out evenly, as xdist gives each worker a run of neighbours."""
    slow = [item for item in items if item.get_closest_marker("slow")]
    quick = [item for item in items if item not in slow]
    step = max(len(items) // max(len(slow), 1), 1)
    for position, item in enumerate(slow):
        quick.insert(position * step, item)
    items[:] = quick
