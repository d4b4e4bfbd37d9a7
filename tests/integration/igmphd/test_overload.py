"""Floods and full queues."""
import random
import signal
import time

import pytest

import frames
from lab import G, SANITIZED
from netns import wait_for


def test_reports_wait_for_a_full_queue_without_spinning(host, wire):
    host.run("tc", "qdisc", "add", "dev", "eth0", "root", "tbf", "rate", "200kbit", "burst", "1600",
             "limit", "3000")
    before = host.cpu_seconds()
    host.ctl("join", f"{G}+1500")
    wire.await_reports(frames.groups(G, 1500), timeout=30)
    assert host.counter("send_errors") > 0 and host.cpu_seconds() - before < 1


@pytest.mark.crowded
def test_under_a_flood_timers_run_the_daemon_answers_and_memory_is_flat(host, wire):
    wanted = frames.groups(G, 2000)
    host.ctl("join", "--wait", f"{G}+2000")
    dice = random.Random(1)
    flood = [frames.query(src=f"198.51.100.{i}") for i in range(100)] + [
        frames.ethernet(frames.ip(dice.randbytes(dice.randrange(60)), frames.ALL_HOSTS))
        for _ in range(100)]
    wire.clear()
    memory, answers, until = [], 0, time.monotonic() + 10.5
    while time.monotonic() < until:
        wire.send(*flood * 20)
        answers += host.status()["groups"] == 2001
        memory.append(int(host.proc_status("RssAnon")))
    wire.await_reports(wanted, timeout=1)
    assert answers == len(memory) and host.counter("queries_received") > 10000
    assert SANITIZED or memory[-1] <= memory[len(memory) // 4] + 64
    assert len(host.log().splitlines()) <= 14


def test_frames_that_the_kernel_dropped_are_counted(host, wire):
    host.ctl("join", G)
    host.process.send_signal(signal.SIGSTOP)
    wire.send(*[frames.query()] * 20000)
    host.process.send_signal(signal.SIGCONT)
    wait_for(lambda: host.counter("socket_drops") + host.counter("queries_received") == 20000)
    assert host.counter("socket_drops") > 0
    assert "[socket-drops]" in host.ctl("doctor", status=1).stdout
