"""Numbered datagrams, and receivers that tell which of them never came."""
import contextlib
import os
import re
import socket
import threading
import time

import frames
from reader_thread import keep_reading

NUMBER = re.compile(rb"#(\d+)#")


class Source:
    """Sends the same numbers to each group, through `send`, until it is closed."""

    def __init__(self, send, groups, rate=200, size=0, **header):
        self.sent, self.closed = 0, threading.Event()

        def run():
            start = time.monotonic()
            while not self.closed.wait(max(start + self.sent / rate - time.monotonic(), 0)):
                for group in groups:
                    with contextlib.suppress(OSError):  # a link that is down loses the datagram
                        send(frames.udp(group, (b"#%d#" % self.sent).ljust(size), **header))
                self.sent += 1

        self.thread = threading.Thread(target=run, daemon=True)
        self.thread.start()

    def close(self):
        self.closed.set()
        self.thread.join()


class Receiver:
    """Keeps the numbers in what `read` returns, until that fails or gives nothing.

    `host` opens the sockets, and its cleanup ends the reading.
    """

    def __init__(self, host, file, read):
        self.numbers = set()

        def count():
            try:
                data = read()
            except OSError:
                return False
            self.numbers.update(map(int, NUMBER.findall(data)))
            return bool(data)

        keep_reading(host.cleanup, file, count)

    @classmethod
    def of_output(cls, host, process):
        """Counts what a process prints, one datagram to a line."""
        unfinished = b""

        def read():
            nonlocal unfinished
            data = os.read(process.stdout.fileno(), 65536)
            lines, _, unfinished = (unfinished + data).rpartition(b"\n")
            return data and lines + b"\n"

        return cls(host, process.stdout, read)

    @classmethod
    def of_socket(cls, host, receiver, group=None):
        """With a group, it is a packet socket, and only that group counts."""
        receiver.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 8 << 20)
        with contextlib.suppress(PermissionError):
            receiver.setsockopt(socket.SOL_SOCKET, 33, 8 << 20)  # SO_RCVBUFFORCE

        def read():
            data = receiver.recv(2048)
            return data if not group or data[16:20] == socket.inet_aton(group) else b" "

        return cls(host, receiver, read)

    @classmethod
    def bound(cls, host, group, port=5000):
        """A program that only binds."""
        receiver = host.socket(socket.AF_INET, socket.SOCK_DGRAM)
        receiver.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        receiver.bind((group, port))
        return cls.of_socket(host, receiver)

    @classmethod
    def capturing(cls, host, name, group):
        receiver = host.socket(socket.AF_PACKET, socket.SOCK_DGRAM, 0)
        receiver.bind((name, 0x0800))
        return cls.of_socket(host, receiver, group)

    @classmethod
    def from_source(cls, host, group, source, name=None):
        """Counts one sender. It captures on the link `name`, or with none it only binds."""
        receiver = host.socket(socket.AF_PACKET if name else socket.AF_INET, socket.SOCK_DGRAM, 0)
        receiver.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        receiver.bind((name, 0x0800) if name else (group, 5000))
        addresses = socket.inet_aton(source) + socket.inet_aton(group)

        def read():
            data, sender = receiver.recvfrom(2048)
            return data if sender[0] == source or data[12:20] == addresses else b" "

        return cls(host, receiver, read)


def await_flowing(source, receivers, timeout=30):
    """Returns a number from which on each receiver is known to get the stream."""
    first, deadline = source.sent, time.monotonic() + timeout
    while silent := [name for name, receiver in receivers.items()
                     if max(receiver.numbers.copy(), default=-1) < first]:
        assert time.monotonic() < deadline, f"nothing arrives at {silent}"
        time.sleep(0.02)
    return source.sent


def losses(source, receivers, action, afterwards=0):
    """Counts what each receiver misses during the action, and for some seconds afterwards."""
    first = await_flowing(source, receivers)
    action()
    time.sleep(afterwards)
    wanted = set(range(first, source.sent))
    await_flowing(source, receivers)
    time.sleep(0.1)  # for any that were overtaken
    return {name: len(wanted - receiver.numbers.copy()) for name, receiver in receivers.items()}
