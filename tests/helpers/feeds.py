"""Makes the datagrams of market-data feeds, independently of the code under test."""
import struct

from media import EPOCH

KINDS = "moldudp64", "iex-tp", "cboe-pitch", "xdp", "mdp3"


def datagram(kind, number, count=1, time=0):
    """With no message, it is a heartbeat."""
    bodies = [b"A" + struct.pack("<Q", n) for n in range(number, number + count)]
    nanoseconds = EPOCH * 10 ** 9 + round(time * 1e9)
    layout, own_bytes = {"moldudp64": (">H", 0), "iex-tp": ("<H", 0),
                         "cboe-pitch": ("B", 1)}.get(kind, ("<H", 2))
    messages = b"".join(struct.pack(layout, len(body) + own_bytes) + body for body in bodies)
    return {
        "moldudp64": struct.pack(">10sQH", b"SESSION001", number, count),
        "iex-tp": struct.pack("<BxHIIHHQQQ", 1, 0x8004, 1, 7, len(messages), count, 0, number,
                              nanoseconds),
        "cboe-pitch": struct.pack("<HBBI", 8 + len(messages), count, 1, number),
        "xdp": struct.pack("<HBBIII", 16 + len(messages), 11 if count else 1, count, number,
                           *divmod(nanoseconds, 10 ** 9)),
        "mdp3": struct.pack("<IQ", number, nanoseconds),
    }[kind] + messages
