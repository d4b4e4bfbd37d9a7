"""Channels on the air, what a link carries of them, and their announcements."""
import contextlib
import itertools
import struct
import threading
import time
import zlib

import frames
import mpegts


def television(name, in_rtp=False):
    """The payloads of a channel. Its counters go on when they are sent in a loop."""
    packets = mpegts.television(name.encode(), seconds=1.6)
    return [payload for _, payload in mpegts.datagrams(packets, in_rtp)]


def sdp(name, group, port=5004, protocol="RTP/AVP 33", more=""):
    return (f"v=0\r\no=- {port} 1 IN IP4 192.0.2.1\r\ns={name}\r\nc=IN IP4 {group}/8\r\nt=0 0\r\n"
            f"m=video {port} {protocol}\r\n{more}").encode()


def sap(text, hash=1, deletes=False, compresses=False):
    payload = b"application/sdp\0" + text
    return struct.pack("!BBH4B", 0x20 | deletes << 2 | compresses, 0, hash, 192, 0, 2, 1) + (
        zlib.compress(payload) if compresses else payload)


class Repeating:
    """Calls `step` so many times a second, until the lab ends."""

    def __init__(self, lab, rate, step):
        closed = threading.Event()

        def run():
            due = time.monotonic()
            while not closed.wait(max(due - time.monotonic(), 0)):
                step()
                due = max(due + 1 / rate, time.monotonic() - 0.1)

        thread = threading.Thread(target=run, daemon=True)
        thread.start()
        lab.cleanup.callback(thread.join)
        lab.cleanup.callback(closed.set)


def broadcast(lab, channels, rate=40, link="source"):
    """Sends payloads in a loop. `channels` has them by GROUP, or by (GROUP, PORT[, SOURCE])."""
    send = lab.far.tap(link).send
    loops = [itertools.cycle([frames.udp(key[0], payload, *key[1:]) if isinstance(key, tuple)
                              else frames.udp(key, payload) for payload in payloads])
             for key, payloads in channels.items()]

    def step():
        for loop in loops:
            with contextlib.suppress(OSError):  # a link that is down loses the datagram
                send(next(loop))

    Repeating(lab, rate, step)
