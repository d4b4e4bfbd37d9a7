"""A reader that takes no output stops neither a verb's work nor its end."""
import fcntl
import json
import os
import pty
import signal
import termios

import pytest

import frames
import media
from emulate_runner import FIRST
from frames import LEAVE, V2_REPORT
from lab import G
from netns import wait_for
from streams import NUMBER
from watch_runner import PORT, broadcast, samples

TIMED = {
    "watch": f"watch --join --timeout 1 {G}",
    "top": f"top --join --timeout 1 {G}",
    "recv": f"recv --timeout 1 {G}:5000",
    "doctor": f"doctor --join --timeout 1 {G}",
    "measure": f"measure --timeout 1 --interval 0.3 {G}",
    "emulate": f"emulate eth0 --protocol v2 --address {FIRST} --timeout 1 {G}",
}
WANT_A_STREAM = ("recv", "doctor", "measure")


class FullPipe:
    """The standard output of a verb. It is full from the start."""

    def __init__(self, host, command):
        ours, theirs = os.pipe()
        os.write(theirs, b"\n" * fcntl.fcntl(theirs, fcntl.F_SETPIPE_SZ, 4096))
        self.file = host.cleanup.enter_context(open(ours))
        self.process = host.background(*command.split(), stdout=theirs)
        os.close(theirs)

    def lines(self):
        return [line for line in self.file.read().splitlines() if line]


def stopped_terminal(host, command):
    """Runs a verb on a terminal that has been stopped, as by Ctrl-S."""
    ours, theirs = pty.openpty()
    for fd in ours, theirs:
        host.cleanup.callback(os.close, fd)
    termios.tcflow(theirs, termios.TCOOFF)
    return host.background(*command.split(), stdin=theirs, stdout=theirs, stderr=theirs,
                           env={**os.environ, "TERM": "xterm"})


def interrupt_until_it_ends(process):
    return wait_for(lambda: process.send_signal(signal.SIGINT) or process.poll(), 60)


@pytest.fixture
def host(idle_host, wire):
    return idle_host.start("[Interface eth0]\nProtocol=v2")


def test_watch_counts_and_serves_and_one_signal_ends_it(lab, host, wire):
    host.ip("link set lo up")
    output = FullPipe(host, f"watch --join --listen {PORT} {G}")
    wait_for(lambda: "watching" in output.process.stderr.readline())
    broadcast(lab, wire, G)
    wait_for(lambda: sum(samples(host, "stream_packets_total").values()) > 200, 30)
    output.process.terminate()
    wire.await_reports([G], LEAVE)
    assert output.process.wait(60) == 1 and "reader" in output.process.stderr.read()


@pytest.mark.parametrize("verb", TIMED)
def test_at_a_timeout_the_groups_are_left_and_the_results_wait_for_the_reader(host, wire, verb):
    output = FullPipe(host, "--json " + TIMED[verb])
    wire.await_reports([G], LEAVE, 30)
    assert output.process.poll() is None
    assert json.loads(output.lines()[-1])
    assert output.process.wait(60) == int(verb in WANT_A_STREAM)


@pytest.mark.parametrize("command", [f"send -i eth0 {G}:5000 text", "neighbours --timeout 0.1"])
def test_the_results_of_a_verb_without_groups_wait_for_the_reader(host, command):
    output = FullPipe(host, "--json " + command)
    wait_for(lambda: "futex" in open(f"/proc/{output.process.pid}/wchan").read(), 60)
    assert json.loads(output.lines()[-1]) and output.process.wait(60) == 0


@pytest.mark.parametrize("verb", ["watch", "top", "emulate"])
def test_a_signal_ends_the_wait_for_a_stopped_terminal_with_exit_1(host, wire, verb):
    process = stopped_terminal(host, TIMED[verb])
    wire.await_reports([G], LEAVE, 30)
    assert process.poll() is None and interrupt_until_it_ends(process) == 1


def test_emulated_hosts_answer_queries_on_a_stopped_terminal(idle_host, wire):
    process = stopped_terminal(idle_host, "emulate eth0 --protocol v2 --no-suppress --hosts 20 "
                               f"--rate 20 --address {FIRST} {G}")
    hosts = set(frames.groups(FIRST, 20))
    wait_for(lambda: {frame.src for frame in wire.reports(kind=V2_REPORT)} == hosts, 30)
    wire.clear()
    wire.send(frames.query(1))
    wait_for(lambda: {frame.src for frame in wire.reports(kind=V2_REPORT)} == hosts)
    process.terminate()
    wait_for(lambda: {frame.src for frame in wire.reports(kind=LEAVE)} == hosts)
    assert process.wait(60) == 1


def test_the_datagrams_of_recv_wait_for_the_reader(host, wire):
    output = FullPipe(host, f"recv --count 20 {G}:5000")
    wait_for(lambda: G in host.kernel_groups() and ":5000" in host.run("ss", "-uan").stdout)
    wire.send(*(frames.udp(G, b"#%d#" % number) for number in range(20)))
    wire.await_reports([G], LEAVE)
    assert [int(n) for n in NUMBER.findall("".join(output.lines()).encode())] == list(range(20))
    assert output.process.wait(60) == 0


def test_reading_a_file_drops_no_line_however_long_the_reader_takes(host):
    groups = frames.groups("239.2.0.0", 24000)
    path = media.write_pcap(host.folder / "file", [(0, frames.udp(g, b"x")) for g in groups])
    output = FullPipe(host, f"watch --json --read {path}")
    wait_for(lambda: "futex" in open(f"/proc/{output.process.pid}/wchan").read(), 60)
    *changes, _ = output.lines()
    assert sum(map(len, changes)) > 9 << 20
    assert [json.loads(line)["group"] for line in changes] == groups
