"""A running `igmphctl watch`, and its web server."""
import http.client
import json
import os
import re
import signal
import socket
import subprocess

import media
from lab import IGMPHCTL
from netns import checked, libc, wait_for
from streams import Source

PORT = 11120
PTRACE_DETACH, PTRACE_SEIZE, PTRACE_INTERRUPT = 17, 0x4206, 0x4207


class Watch:
    def __init__(self, host, *arguments, ready="watching", **options):
        self.host = host
        number = len(list(host.folder.glob("watch*.out")))
        self.out, self.err = (host.folder / f"watch{number}.{end}" for end in ("out", "err"))
        with open(self.out, "w") as out, open(self.err, "w") as err:
            self.process = host.background("watch", "--json", *arguments, stdout=out, stderr=err,
                                           **options)
        wait_for(lambda: ready in self.said() + self.out.read_text()
                 or self.process.poll() is not None, 60)
        assert self.process.poll() is None, self.said()

    def said(self):
        return self.err.read_text()

    def lines(self):
        return [json.loads(line) for line in self.out.read_text().split("\n")[:-1]]

    def states(self, group):
        return ["left" if line["event"] == "leave" else line["state"] for line in self.lines()
                if line.get("group") == group]

    def await_state(self, group, state, timeout=30):
        wait_for(lambda: self.states(group)[-1:] == [state], timeout)

    def end(self):
        """Returns the summary. A clean exit is also where the sanitizers report leaks."""
        self.process.send_signal(signal.SIGINT)
        assert self.process.wait(60) == 0, self.said()
        return self.lines()[-1]


def watch_with_journal(host, *arguments):
    """Starts watch as systemd would. Returns the process, and the entries as they come."""
    journal = host.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    journal.bind(str(host.folder / "socket"))
    journal.settimeout(30)
    with open(host.folder / "output", "w") as output:
        status = os.fstat(output.fileno())
        watch = host.spawn(
            "unshare", "-m", "sh", "-ec", 'mount -t tmpfs none /run; mkdir /run/systemd;'
            'ln -s "$0" /run/systemd/journal; exec "$@"', host.folder, IGMPHCTL, "-s", host.control,
            "watch", *arguments, stdout=output, stderr=output,
            env={**os.environ, "JOURNAL_STREAM": f"{status.st_dev}:{status.st_ino}"})
    return watch, (dict(line.split("=", 1) for line in entry.decode().splitlines())
                   for entry in iter(lambda: journal.recv(9999), b""))


def stop_thread(host, thread):
    """Stops one thread of a process. Returns what lets it go on."""
    for request in PTRACE_SEIZE, PTRACE_INTERRUPT:
        checked(libc.ptrace(request, thread, None, None))
    host.cleanup.callback(libc.ptrace, PTRACE_DETACH, thread, None, None)
    return lambda: checked(libc.ptrace(PTRACE_DETACH, thread, None, None))


def fetch(host, path, method="GET", port=PORT, address="127.0.0.1", **headers):
    """Returns the status, the headers and the body."""
    connection = http.client.HTTPConnection(address, port, timeout=60)
    with host.entered():
        connection.connect()
    try:
        connection.request(method, path, headers=headers)
        reply = connection.getresponse()
        return reply.status, reply.headers, reply.read().decode()
    finally:
        connection.close()


def samples(host, name):
    """The samples of one metric, by their labels."""
    return {labels: float(value) for labels, value in re.findall(
        rf"^igmphd_{name}(\{{.*\}})? (\S+)$", fetch(host, "/metrics")[2], re.M)}


def report(record, *arguments, status=0, **options):
    """Runs `igmphctl report` with no daemon."""
    done = subprocess.run([IGMPHCTL, "-s", "/nonexistent", "report", "--record", record,
                           *map(str, arguments)], capture_output=True, text=True, **options)
    assert done.returncode == status, done.stderr
    return done


def recorded(record, *arguments):
    """The channels of all time, with their incidents, by their groups."""
    done = report(record, "--json", "--incidents", "--since", "2000-01-01", *arguments)
    return {channel["group"]: channel for channel in json.loads(done.stdout)["channels"]}


def broadcast(lab, wire, group, rate=100, **options):
    """Sends a channel until it is closed, or the lab is."""
    source = Source(media.channel(wire, group, **options), [group], rate)
    lab.cleanup.callback(source.close)
    return source
