"""A switch with delays and a table of known sizes, and a stream in every group behind it."""
import collections
import math
import select
import socket
import struct
import threading
import time

import frames
from frames import ALLOW, IS_EX, IS_IN, LEAVE, TO_EX, V1_REPORT, V2_REPORT

SO_TIMESTAMPNS = 35


def wishes(frame):
    """Whether the frame joins or leaves, for each of its groups."""
    if frame.kind in (V1_REPORT, V2_REPORT, LEAVE):
        return [(frame.group, frame.kind != LEAVE)]
    return [(group, kind in (IS_IN, IS_EX, TO_EX, ALLOW))
            for kind, group, _ in frame.records()]


def assert_figures(measured, lower, upper):
    assert measured["count"] == len(lower) == sum(bar["count"] for bar in measured["histogram"])
    for key, percent in ("median", 50), ("p99", 99), ("worst", 100):
        rank = -(-len(lower) * percent // 100) - 1
        assert lower[rank] - 0.002 <= measured[key] <= upper[rank] + 0.002


class Entry:
    """One stay in the table. `first` and `last` are the times just before and after a sending."""

    def __init__(self, group, joined, host):
        self.host = host
        self.datagram, self.joined = frames.udp(group, b"stream"), joined
        self.left = self.first = self.last = None


class Switch:
    """It also keeps the delays that it really had, which on a busy machine are longer."""

    def __init__(self, lab, room, join_delay, leave_delay, interval, reports_a_second=math.inf,
                 on_air=None):
        self.on_air = on_air  # the groups that have a stream, if not all
        self.reports_a_second, self.heard = reports_a_second, collections.Counter()
        self.room, self.join_delay, self.leave_delay = room, join_delay, leave_delay
        self.table, self.entries, self.closed = {}, [], threading.Event()
        self.port = lab.far.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
        self.port.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
        self.port.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20)
        self.port.bind(("wire0", 0x0800))
        thread = threading.Thread(target=self.run, args=[interval], daemon=True)
        thread.start()
        lab.cleanup.callback(thread.join)
        lab.cleanup.callback(self.closed.set)

    def takes_one_more(self, second):
        self.heard[second] += 1
        return len(self.table) < self.room and self.heard[second] <= self.reports_a_second

    def hear(self):
        raw, [(_, _, stamp)], *_ = self.port.recvmsg(2048, 64)
        seconds, nanoseconds = struct.unpack("ll", stamp)
        frame = frames.Frame(seconds + nanoseconds / 1e9, raw)
        for group, joins in wishes(frame):
            if joins and group not in self.table and self.takes_one_more(int(frame.time)):
                self.table[group] = Entry(group, frame.time, frame.src)
                self.entries.append(self.table[group])
            elif not joins and group in self.table:
                self.table[group].left = self.table[group].left or frame.time

    def forward(self):
        for group, entry in list(self.table.items()):
            now = time.time()
            if entry.left and now >= entry.left + self.leave_delay:
                del self.table[group]
            elif now >= entry.joined + self.join_delay and group in (self.on_air or [group]):
                self.port.send(entry.datagram)
                entry.last = now, time.time()
                entry.first = entry.first or entry.last

    def run(self, interval):
        due = time.monotonic()
        while not self.closed.is_set():
            if select.select([self.port], [], [], max(due - time.monotonic(), 0))[0]:
                self.hear()
            else:
                self.forward()
                due = max(due + interval, time.monotonic())

    def real_delays(self):
        """The lower and the upper bounds of the join delays, and those of the leave delays."""
        timed = [e for e in self.entries if e.first and e.first[0] < e.left]
        return ([sorted(e.first[end] - e.joined for e in timed) for end in (0, 1)],
                [sorted(max(e.last[end] - e.left, 0) for e in timed) for end in (0, 1)])

    def real_overlaps(self):
        """Likewise for the time in which a host that changes its group gets both streams."""
        stays = sorted(self.entries, key=lambda e: e.host)
        changes = [(old, new) for old, new in zip(stays, stays[1:])
                   if old.host == new.host and new.first[0] < new.left]
        return [sorted(max(old.last[end] - new.first[1 - end], 0) for old, new in changes)
                for end in (0, 1)]
