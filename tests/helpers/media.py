"""RTP, MPEG-TS and capture files, made independently of the code under test."""
import json
import struct
import subprocess

import frames
import mpegts
from lab import G, IGMPHCTL

ETHERNET, RAW_IP, COOKED, COOKED2 = 1, 101, 113, 276
EPOCH = 1_790_000_000
TABLES = [(pid, (b"\1\x80\0" + table).ljust(184, b"\xff")) for pid, table in (
    (0, mpegts.pat({1: 4096})), (4096, mpegts.pmt(1, (mpegts.PRIVATE, 256))))]


def ts(number, count=7):
    """The payload of the datagram `number` in a stream that has one PID of data. If there is room,
    it begins with tables, whose counters are flagged to say nothing, so that a loss counts once."""
    tables = [struct.pack("!BHB", 0x47, 0x4000 | pid, 0x30 | number % 16) + rest
              for pid, rest in TABLES if count > len(TABLES)]
    count -= len(tables)
    return b"".join(tables + [
        struct.pack("!BHBQ", 0x47, 256, 0x10 | n % 16, n).ljust(188, b"\xff")
        for n in range(number * count, (number + 1) * count)])


def rtp(number, payload=None, ssrc=0, ticks=900):
    """Without a payload, it carries MPEG-TS."""
    header = struct.pack("!BBHII", 0x80, 96 if payload else 33, number % 2 ** 16,
                         number * ticks % 2 ** 32, ssrc)
    return header + (payload or ts(number))


def pcap(packets, link=ETHERNET, snap=65535):
    """Yields the pieces of a file. Each packet is (seconds after EPOCH, frame)."""
    yield struct.pack("<IHHiIII", 0xA1B23C4D, 2, 4, 0, 0, snap, link)
    for time, frame in packets:
        seconds, nanos = divmod(round(time * 1e9), 10 ** 9)
        kept = frame[:snap]
        yield struct.pack("<IIII", EPOCH + seconds, nanos, len(kept), len(frame)) + kept


def pcapng(packets, interfaces=((ETHERNET, "eth0", 9), (ETHERNET, "eth1", 6)), order="<"):
    """Each packet is (seconds after EPOCH, interface, frame), and each interface is its link type,
    its name and the decimal places of its time stamps."""
    def padded(data):
        return data + bytes(-len(data) % 4)

    def block(kind, layout, *fields, rest=b""):
        body = struct.pack(order + layout, *fields) + padded(rest)
        length = struct.pack(order + "I", len(body) + 12)
        return struct.pack(order + "I", kind) + length + body + length

    def option(code, value):
        return struct.pack(order + "HH", code, len(value)) + padded(value)

    def packet(time, index, frame):
        ticks = round(time * 10 ** interfaces[index][2]) + EPOCH * 10 ** interfaces[index][2]
        return block(6, "5I", index, *divmod(ticks, 2 ** 32), len(frame), len(frame), rest=frame)

    return b"".join([
        block(0x0A0D0D0A, "IHHq", 0x1A2B3C4D, 1, 0, -1),
        *(block(1, "HHI", link, 0, 0, rest=option(2, name.encode()) + option(9, bytes([places])))
          for link, name, places in interfaces),
        *(packet(*each) for each in packets)])


def write_pcap(path, packets, **options):
    with open(path, "wb") as file:
        file.writelines(pcap(packets, **options))
    return path


def read_all(*arguments, **options):
    """Runs `watch --json --read` with no daemon. Returns the changes, the summary and stderr."""
    done = subprocess.run([IGMPHCTL, "-s", "/nonexistent", "watch", "--json", "--read",
                           *map(str, arguments)], capture_output=True, timeout=120, **options)
    assert done.returncode == 0, done.stderr
    *changes, summary = map(json.loads, done.stdout.splitlines())
    assert summary["capture_drops"] == 0
    return changes, summary, done.stderr.decode()


def read(*arguments, **options):
    """Returns only the changes and the streams."""
    changes, summary, _ = read_all(*arguments, **options)
    return changes, summary["streams"]


def write_ts(path, timed, in_rtp=False, **options):
    """Writes a capture of (time, packet of MPEG-TS)."""
    return write_pcap(path, ((time, frames.udp(G, payload))
                             for time, payload in mpegts.datagrams(timed, in_rtp)), **options)


def read_ts(folder, timed, in_rtp=False, **options):
    """Returns the faults at each change of such a stream, and the stream at its end."""
    changes, [stream] = read(write_ts(folder / "capture", timed, in_rtp, **options))
    return [change["faults"] for change in changes], stream


def pick(stream, *keys):
    return tuple(stream[key] for key in keys)


def channel(wire, group, make=rtp, keeps=lambda number: True, **header):
    """Returns what a streams.Source can call to send a channel, without some of its datagrams."""
    numbers = iter(range(2 ** 62))

    def send(_):
        if keeps(number := next(numbers)):
            wire.send(frames.udp(group, make(number), **header))

    return send
