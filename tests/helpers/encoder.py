"""A sender that can be given each fault, and a program that counts what gets to its socket."""
import contextlib
import itertools
import json
import os
import socket
import struct
import subprocess
import sys
from pathlib import Path

import frames
import media
from lab import G, HOST
from netns import wait_for
from streams import Source

PERIOD = 5  # each fault hits one datagram in this many
FRAGMENT_BYTES = 800
PAYLOADS = {"rtp-ts": media.rtp, "ts": media.ts, "udp": lambda number: bytes(32),
            "rtp": lambda number: media.rtp(number, bytes(200))}


class Encoder:
    """Sends numbered datagrams on some links of a namespace. Its attributes may be changed."""

    rate = 100
    kind, group, port, source, source_port, ttl = "rtp-ts", G, 5000, frames.ROUTER, 4000, 1
    mac = vlan = None
    rewritten_source = None  # that the program sees, if a rule changes it
    damage = None  # loss, repeats, swaps, headers or other mac
    checksums = None  # which are wrong: some or all
    fragments = None  # whole, or which of them is lost: first, last or every first
    is_silent = False
    lags = False  # each frame waits for the next, so one datagram is always under way

    def __init__(self, netns, links=("wire0",), **settings):
        vars(self).update(settings)
        self.number = 0
        self.netns, self.links, self.rivals, self.waiting = netns, [], [], []
        for link in links:
            self.add_link(link)
        self.ticks = Source(self.tick, [G], self.rate)
        netns.cleanup.callback(self.ticks.close)
        # A thread that moves between processors can overtake its own packets.
        cpus = sorted(os.sched_getaffinity(0))
        os.sched_setaffinity(self.ticks.thread.native_id, {cpus[os.getpid() % len(cpus)]})

    def add_link(self, link):
        sender = self.netns.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
        sender.bind((link, 0))
        self.links = [*self.links, sender]

    def add_rival(self, source, source_port=4000):
        """A second sender, with the same faults."""
        self.rivals.append((source, source_port))
        return self.rivals[-1]

    def datagram(self, number, source, source_port):
        payload = PAYLOADS[self.kind](number)[:-8] + number.to_bytes(8, "big")
        start = struct.pack("!HHH", source_port, self.port, 8 + len(payload))
        addresses = socket.inet_aton(source) + socket.inet_aton(self.group)
        checksum = frames.checksum(addresses + b"\0\x11" + start[4:] + start + payload)
        if self.checksums == "all" or self.checksums == "some" and number % PERIOD == 3:
            checksum = b"\x12\x34" if checksum != b"\x12\x34" else b"\x43\x21"
        return start + (checksum if checksum != b"\0\0" else b"\xff\xff") + payload

    def frames_of(self, number, source, source_port):
        datagram, is_hit = self.datagram(number, source, source_port), number % PERIOD == 0
        step = FRAGMENT_BYTES if self.fragments else len(datagram)
        packets = [frames.ip(datagram[at:at + step], self.group, source, protocol=17,
                             fragment=at // 8 | 0x2000 * (at + step < len(datagram)), ttl=self.ttl,
                             identification=number % 2 ** 16)
                   for at in range(0, len(datagram), step)]
        if self.fragments == "every first" or self.fragments in ("first", "last") and is_hit:
            del packets[-1 if self.fragments == "last" else 0]
        if self.damage == "headers" and is_hit:
            packets = [packet[:10] + bytes([packet[10] ^ 1]) + packet[11:] for packet in packets]
        mac = "02:00:00:00:00:77" if self.damage == "other mac" and is_hit else self.mac
        return [frames.ethernet(packet, mac, vlan=self.vlan) for packet in packets]

    def numbers_at(self, turn):
        place = turn % PERIOD
        if self.is_silent or self.damage == "loss" and place == 1:
            return []
        if self.damage == "swaps" and place in (1, 2):
            return [turn + 1, turn] if place == 1 else []
        return [turn] * (2 if self.damage == "repeats" and place == 1 else 1)

    def tick(self, _):
        senders = [(self.source, self.source_port), *self.rivals]
        for number, sender in itertools.product(self.numbers_at(self.number), senders):
            due = self.waiting + self.frames_of(number, *sender)
            self.waiting = [due.pop()] if self.lags else []
            for link, frame in itertools.product(self.links, due):
                with contextlib.suppress(OSError):  # too large for the link, or it is down
                    link.send(frame)
        self.number += 1

    def await_more(self, count=2 * PERIOD):
        wanted = self.number + count
        wait_for(lambda: self.number >= wanted)


class Program:
    """receiving_program.py, running in a namespace."""

    def __init__(self, netns, group=G, **settings):
        self.process = netns.spawn(sys.executable, "-IS",
                                   Path(__file__).with_name("receiving_program.py"),
                                   json.dumps({"group": group, **settings}), text=True,
                                   stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.pid = self.process.pid
        assert self.process.stdout.readline()

    def take(self):
        print(file=self.process.stdin, flush=True)
        return json.loads(self.process.stdout.readline())

    def stop(self):
        self.process.kill()
        self.process.wait()

    def during(self, encoder, action=lambda: None):
        """Returns what the action does, and whether just the encoder's stream came, all of it."""
        encoder.await_more()
        self.take()
        first = encoder.number + PERIOD
        result = action()
        encoder.await_more(4 * PERIOD)
        last = encoder.number - PERIOD
        seen = self.take()
        sender = encoder.rewritten_source or encoder.source
        own = [number for source, number in seen if source == sender and first <= number < last]
        is_mixed = "ts" in encoder.kind and any(source not in (sender, HOST) for source, _ in seen)
        return result, own == list(range(first, last)) and not is_mixed

    def gets_all(self, encoder):
        return self.during(encoder)[1]
