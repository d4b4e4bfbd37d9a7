"""Stands in for systemd's descriptor store. tests/package has the same tests with the real one."""
import os
import signal
import socket
from pathlib import Path

from netns import wait_for
from reader_thread import keep_reading


class Manager:
    def __init__(self, host):
        self.host, self.stored = host, {}
        self.socket = host.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.socket.bind(str(host.folder / "notify"))
        host.cleanup.callback(self.release)
        keep_reading(host.cleanup, self.socket, self.read)

    def read(self):
        text, fds, _, _ = socket.recv_fds(self.socket, 4096, 1)
        if fds:
            self.stored[text.decode().split("FDNAME=")[1]] = fds[0]
        return True

    def start(self, config=None):
        # bash moves the descriptors to 3, 4, ... by way of numbers that none of them has.
        moves = [f"{900 + i}<&{fd}-" for i, fd in enumerate(self.stored.values())]
        moves += [f"{3 + i}<&{900 + i}-" for i in range(len(self.stored))]
        script = f'LISTEN_PID=$$ exec "$@" {" ".join(moves)}'
        environment = {**os.environ, "NOTIFY_SOCKET": self.socket.getsockname(), "FDSTORE": "8"}
        if self.stored:
            environment.update(LISTEN_FDS=str(len(self.stored)),
                               LISTEN_FDNAMES=":".join(self.stored))
        self.host.start(config, ["bash", "-c", script, "bash"], env=environment,
                        pass_fds=list(self.stored.values()))
        wait_for(lambda: len(self.stored) == 4)
        return self.host

    def in_flight(self):
        """Counts the descriptors that are parked."""
        about = Path(f"/proc/self/fdinfo/{self.stored['vault-out']}").read_text()
        return int(about.split("scm_fds:")[1].split()[0])

    def hand_over(self):
        self.host.stop(signal.SIGUSR2)

    def stop(self):
        self.host.stop()
        self.release()

    def release(self):
        while self.stored:
            os.close(self.stored.popitem()[1])
