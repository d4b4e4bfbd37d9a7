"""Builds and reads frames, independently of the code under test."""
import ipaddress
import socket
import struct
from dataclasses import dataclass

QUERY, V1_REPORT, V2_REPORT, LEAVE, V3_REPORT = 0x11, 0x12, 0x16, 0x17, 0x22
IS_IN, IS_EX, TO_IN, TO_EX, ALLOW, BLOCK = range(1, 7)
ALL_HOSTS = "224.0.0.1"
ROUTER = "192.0.2.1"
ROUTER_MAC = "02:00:00:00:00:01"
ROUTER_ALERT = b"\x94\x04\0\0"


def groups(first, count):
    start = int(ipaddress.ip_address(first))
    return [socket.inet_ntoa(struct.pack("!I", start + i)) for i in range(count)]


def mac_of(group):
    raw = socket.inet_aton(group)
    return "01:00:5e:%02x:%02x:%02x" % (raw[1] & 0x7F, raw[2], raw[3])


def checksum(data):
    data += b"\0" * (len(data) % 2)
    return struct.pack("!H", 0xFFFF - (sum(struct.unpack(f"!{len(data) // 2}H", data)) - 1)
                       % 0xFFFF - 1)


def igmp(kind, group="0.0.0.0", code=0, extra=b""):
    rest = socket.inet_aton(group) + extra
    return bytes([kind, code]) + checksum(bytes([kind, code, 0, 0]) + rest) + rest


def ip(payload, dst, src=ROUTER, options=b"", protocol=2, fragment=0, ttl=1, identification=0):
    size = 20 + len(options)
    head = struct.pack("!BBHHHBB", 0x40 | size // 4, 0, size + len(payload), identification,
                       fragment, ttl, protocol)
    tail = socket.inet_aton(src) + socket.inet_aton(dst) + options
    return head + checksum(head + tail) + tail + payload


def ethernet(packet, dst=None, src=ROUTER_MAC, vlan=None):
    dst = dst or mac_of(socket.inet_ntoa(packet[16:20]))
    tag = b"" if vlan is None else struct.pack("!HH", 0x8100, vlan)
    return bytes.fromhex((dst + src).replace(":", "")) + tag + b"\x08\0" + packet


def query(code=0, group="0.0.0.0", dst=ALL_HOSTS, src=ROUTER, extra=b"", **link):
    return ethernet(ip(igmp(QUERY, group, code, extra), dst, src), **link)


def v3_query(code, group="0.0.0.0", sources=()):
    extra = struct.pack("!BBH", 2, 125, len(sources)) + b"".join(map(socket.inet_aton, sources))
    return query(code, group, ALL_HOSTS if group == "0.0.0.0" else group, extra=extra)


def report(group, kind=V1_REPORT, src="192.0.2.99", **link):
    return ethernet(ip(igmp(kind, group), group, src), **link)


def arp_request(target, sender=ROUTER, vlan=None):
    mac = bytes.fromhex(ROUTER_MAC.replace(":", ""))
    tag = b"" if vlan is None else struct.pack("!HH", 0x8100, vlan)
    return (b"\xff" * 6 + mac + tag + b"\x08\x06\0\1\x08\0\6\4\0\1" + mac + socket.inet_aton(sender)
            + bytes(6) + socket.inet_aton(target))


def udp(group, payload, port=5000, src=ROUTER, ttl=1):
    header = struct.pack("!HHHH", 4000, port, 8 + len(payload), 0)
    return ethernet(ip(header + payload, group, src, protocol=17, ttl=ttl))


def with_udp_checksum(frame):
    covered = frame[26:34] + b"\0\x11" + frame[38:40] + frame[34:]
    return frame[:40] + checksum(covered).replace(b"\0\0", b"\xff\xff") + frame[42:]


def with_unfinished_checksum(frame):
    """As a sender leaves it to its card: with the sum of only the addresses and the length."""
    partial = checksum(frame[26:34] + b"\0\x11" + frame[38:40])
    return frame[:40] + bytes(byte ^ 0xff for byte in partial) + frame[42:]


def flipped(frame, at):
    return frame[:at] + bytes([frame[at] ^ 1]) + frame[at + 1:]


# Each makes the kernel discard a datagram that has a UDP checksum.
CORRUPTIONS = {"udp-checksum": lambda frame: flipped(frame, len(frame) - 1),
               "ip-checksum": lambda frame: flipped(frame, 24),
               "cut-frame": lambda frame: frame[:-4],
               "udp-length": lambda frame: frame[:38] + b"\x7f" + frame[39:]}


@dataclass
class Frame:
    time: float
    raw: bytes

    dst_mac = property(lambda self: self.raw[0:6].hex(":"))
    src_mac = property(lambda self: self.raw[6:12].hex(":"))
    ttl = property(lambda self: self.raw[22])
    protocol = property(lambda self: self.raw[23])
    src = property(lambda self: socket.inet_ntoa(self.raw[26:30]))
    dst = property(lambda self: socket.inet_ntoa(self.raw[30:34]))
    options = property(lambda self: self.raw[34:14 + (self.raw[14] & 15) * 4])
    payload = property(lambda self: self.raw[14 + (self.raw[14] & 15) * 4:])
    kind = property(lambda self: self.payload[0] if self.protocol == 2 else None)
    group = property(lambda self: socket.inet_ntoa(self.payload[4:8]))

    def records(self):
        """The (type, group, sources) of a version 3 report."""
        data, at, found = self.payload, 8, []
        for _ in range(struct.unpack("!H", data[6:8])[0] if self.kind == V3_REPORT else 0):
            count = struct.unpack("!H", data[at + 2:at + 4])[0]
            addresses = [socket.inet_ntoa(data[at + 4 + 4 * i:at + 8 + 4 * i])
                         for i in range(count + 1)]
            found.append((data[at], addresses[0], tuple(addresses[1:])))
            at += 8 + 4 * count
        return found


def write_pcap(path, frames):
    path.write_bytes(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1) + b"".join(
        struct.pack("<IIII", 0, 0, len(f.raw), len(f.raw)) + f.raw for f in frames))


def read_pcap(path):
    data, at = path.read_bytes(), 24
    order = "<" if data[0] == 0xD4 else ">"
    while at < len(data):
        length = struct.unpack_from(order + "I", data, at + 8)[0]
        yield data[at + 16:at + 16 + length]
        at += 16 + length
