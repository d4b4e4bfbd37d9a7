"""The record of watch on a machine whose clock is set and whose power fails."""
import fcntl
import os
import struct
import subprocess
import time
from itertools import permutations

import pytest

from lab import G
from netns import wait_for
from watch_runner import Watch, recorded

SHUT_DOWN, WITHOUT_FLUSH = 0x8004587D, 2  # an ioctl of ext4, which drops all that is not on disk


def step_clock(seconds):
    time.clock_settime(time.CLOCK_REALTIME, time.time() + seconds)


def watched_s(record):
    return recorded(record).get(G, {}).get("watched_seconds", 0)


@pytest.mark.parametrize("step_s", [-3600, -8, 400 * 86400])
def test_a_step_of_the_clock_spoils_no_total_and_deletes_nothing(host, step_s):
    host.ctl("join", G)
    watch = Watch(host, "--record", record := host.folder / "record")
    wait_for(lambda: watched_s(record) > 5, 120)
    step_clock(step_s)
    host.cleanup.callback(step_clock, -step_s)
    wait_for(lambda: len(recorded(record)[G]["incidents"]) == 2, 120)
    [live], kept = watch.end()["channels"], recorded(record)[G]
    assert kept["watched_seconds"] == kept["silent_seconds"] == pytest.approx(
        live["silent_seconds"], abs=0.01)
    assert pytest.approx(step_s, abs=0.1) in [
        second["start"] - first["end"] for first, second in permutations(kept["incidents"])]


def test_a_power_cut_keeps_all_that_a_report_has_shown(host):
    image, disk = host.folder / "image", host.folder / "disk"
    disk.mkdir()
    host.run("modprobe", "-a", "loop", "crc32c_generic", "ext4")
    host.run("mkfs.ext4", "-q", image, "16M")
    host.run("mount", "-o", "loop,commit=600", image, disk)
    host.cleanup.callback(subprocess.run, ["umount", "-l", disk])
    host.ctl("join", G)
    watch = Watch(host, "--record", record := disk / "record")
    shown = wait_for(lambda: (now := watched_s(record)) > 5 and now, 120)
    fcntl.ioctl(root := os.open(disk, os.O_RDONLY), SHUT_DOWN, struct.pack("I", WITHOUT_FLUSH))
    os.close(root)
    watch.process.kill()
    watch.process.wait()
    host.run("umount", disk)
    host.run("mount", "-o", "loop", image, disk)
    assert watched_s(record) >= shown
    again = Watch(host, "--record", record)
    again.end()
    assert "set aside" not in again.said() and watched_s(record) > shown
