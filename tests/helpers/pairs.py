"""Pairs of legs: their session descriptions, their captures, and a receiver that merges them."""
import select
import struct

import frames
import media

A, B = "239.1.1.1", "239.2.1.1"
SOURCE_A, SOURCE_B = "192.0.2.1", "198.51.100.1"
PAIR = f"{A}:5000={B}:5000"


def sdp(name="Stage", a=A, b=B, sources=False):
    """As a sender of SMPTE ST 2110-30 and ST 2022-7 writes it."""
    def leg(group, source, tag):
        return [
            "m=audio 5000 RTP/AVP 96", f"c=IN IP4 {group}/32",
            *[f"a=source-filter: incl IN IP4 {group} {source}"] * sources,
            "a=rtpmap:96 L24/48000/2", "a=ptime:1", "a=mediaclk:direct=0", f"a=mid:{tag}"]

    return "\r\n".join(["v=0", f"o=- 1 1 IN IP4 {SOURCE_A}", f"s={name}", "t=0 0",
                        "a=group:DUP primary secondary", *leg(a, SOURCE_A, "primary"),
                        *leg(b, SOURCE_B, "secondary"), ""])


def audio(number):
    """A hundred of these are a second."""
    return media.rtp(number, struct.pack("!Q", number), ssrc=7, ticks=480)


def frames_of(payloads):
    """The frames of the two legs."""
    return (frames.udp(A, payloads[0], src=SOURCE_A), frames.udp(B, payloads[1], src=SOURCE_B))


def write_capture(path, count, lost=((), ()), make=audio, make_b=None, skew=0.02):
    """A hundred datagrams a second from the second second on. Another frame starts and ends it."""
    other = frames.ethernet(frames.ip(b"", SOURCE_A, protocol=6))
    packets = [(1 + n / 100 + leg * skew, frame) for n in range(count)
               for leg, frame in enumerate(frames_of((make(n), (make_b or make)(n))))
               if n not in lost[leg]]
    return media.write_pcap(path, [(0, other), *sorted(packets), (count / 100 + 2, other)])


def add_second_link(lab, host):
    """Returns the far end of the new eth1."""
    lab.cable(host, "eth1", "wire1", "198.51.100.10", "02:00:00:00:01:10")
    return lab.far.tap("wire1", capacity=32768)


class MergingReceiver:
    """Takes each datagram from whichever of two sockets has it, as ST 2022-7 asks."""

    def __init__(self, host):
        self.sockets = host.kernel_join(A, "eth0"), host.kernel_join(B, "eth1")
        self.legs = {each: set() for each in self.sockets}
        for each, group in zip(self.sockets, (A, B)):
            each.bind((group, 5000))

    def read(self, timeout=0):
        while ready := select.select(self.sockets, [], [], timeout)[0]:
            for each in ready:
                self.legs[each].add(struct.unpack_from("!H", each.recv(2048), 2)[0])

    def missed(self):
        output = set.union(*self.legs.values())
        return max(output) - min(output) + 1 - len(output)

    def from_one_leg(self):
        return len(set.symmetric_difference(*self.legs.values()))
