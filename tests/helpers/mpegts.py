"""Transport streams, made independently of the code under test: by hand, and by ffmpeg."""
import collections
import functools
import itertools
import struct
import subprocess

NULL = b"\x47\x1f\xff\x10" + b"\xff" * 184
VIDEO, AUDIO, PRIVATE = 0x1B, 0x03, 0x06  # stream types
PAT_PID, SDT_PID, NO_PCR = 0, 0x11, 0x1FFF
PICTURE = "-f lavfi -i testsrc2=s=96x64:r=25"
SOUND = "-f lavfi -i sine"
TWO_SERVICES = ("-map 0 -map 1 -map 0 -map 1 -program title=One:st=0:st=1 "
                "-program title=Two:st=2:st=3")


def section(table, extension, body, number=0, last=0, is_current=True):
    data = struct.pack("!BHHBBB", table, 0xB000 | len(body) + 9, extension, 0xC0 | is_current,
                       number, last)
    crc = 0xFFFFFFFF
    for byte in data + body:
        crc ^= byte << 24
        for _ in range(8):
            crc = crc << 1 ^ (0x104C11DB7 if crc >> 31 else 0)
    return data + body + struct.pack("!I", crc)


def descriptor(tag, body=b""):
    return bytes([tag, len(body)]) + body


def pat(pmt_pids, **numbers):
    """`pmt_pids` are by the ids of services."""
    return section(0, 1, b"".join(struct.pack("!HH", id, 0xE000 | pid)
                                  for id, pid in pmt_pids.items()), **numbers)


def pmt(id, *streams, pcr=NO_PCR):
    """Each stream is its type, its PID and any descriptors."""
    return section(2, id, struct.pack("!HH", 0xE000 | pcr, 0xF000) + b"".join(
        struct.pack("!BHH", type, 0xE000 | pid, 0xF000 | sum(map(len, rest))) + b"".join(rest)
        for type, pid, *rest in streams))


def sdt(names, network=1, **numbers):
    """`names` are bytes, by the ids of services."""
    described = {id: descriptor(0x48, b"\1\2Us" + bytes([len(name)]) + name)
                 for id, name in names.items()}
    return section(0x42, 1, struct.pack("!HB", network, 0xFF) + b"".join(
        struct.pack("!HBH", id, 0xFC, 0x8000 | len(rest)) + rest for id, rest in described.items()),
        **numbers)


def pid_of(packet):
    return (packet[1] & 0x1F) << 8 | packet[2]


def payload_start(packet):
    return 5 + packet[4] if packet[3] & 0x20 else 4


def by_hand(tables, pids, seconds=12, every=0.1, pcr=None):
    """Yields (time, packet). `tables` are pairs of a PID and sections, which are sent every so
    often, and each of `pids` begins 40 PES packets a second."""
    counters = collections.defaultdict(itertools.count)

    def cut(pid, unit):
        for at in range(0, len(unit), 184):
            yield struct.pack("!BHB", 0x47, (at == 0) << 14 | pid, 0x10 | next(counters[pid]) % 16
                              ) + unit[at:at + 184].ljust(184, b"\xff")

    for tick in range(round(seconds * 40)):
        packets = [packet for pid, sections in tables if tick % round(every * 40) == 0
                   for packet in cut(pid, b"\0" + sections)]
        for pid in pids:
            packets += cut(pid, b"\0\0\1\xe0\0\0\x80\0\0" + struct.pack("!I", tick))
        if pcr:
            packets.append(struct.pack("!BHBBBIH", 0x47, pcr, 0x20, 183, 0x10, tick * 1125, 0x7E00)
                           .ljust(188, b"\xff"))
        yield from ((tick / 40, packet) for packet in packets + [NULL] * (-len(packets) % 7))


def television(name=b"Test", pids=(256, 257), **options):
    """One service, which lists video on PID 256 and audio on 257."""
    return by_hand([(PAT_PID, pat({1: 4096})), (4096, pmt(1, (VIDEO, 256), (AUDIO, 257))),
                    (SDT_PID, sdt({1: name}))], pids, **options)


@functools.cache
def encode(options, seconds):
    """Returns the packets that ffmpeg makes."""
    data = subprocess.run(["ffmpeg", "-v", "error", *options.split(), "-t", str(seconds), "-f",
                           "mpegts", "-"], stdout=subprocess.PIPE, check=True).stdout
    return [data[at:at + 188] for at in range(0, len(data), 188)]


def pcr_of(packet):
    """In seconds, or None."""
    if packet[3] & 0x20 and packet[4] >= 7 and packet[5] & 0x10:
        return (int.from_bytes(packet[6:11], "big") >> 7) / 90000


def paced(packets):
    """Returns (time, packet) for each, spread evenly between the PCRs of one PID."""
    pid = next(pid_of(packet) for packet in packets if pcr_of(packet) is not None)
    marks = [(i, pcr_of(packet)) for i, packet in enumerate(packets)
             if pid_of(packet) == pid and pcr_of(packet) is not None]
    times = [0] * marks[0][0]
    for (i, before), (j, after) in itertools.pairwise(marks):
        times += [before - marks[0][1] + (after - before) * k / (j - i) for k in range(j - i)]
    return list(zip(times, packets))


def datagrams(timed, in_rtp=False):
    """Yields (time, payload), with seven packets in each."""
    for number, seven in enumerate(zip(*[iter(timed)] * 7)):
        time = seven[-1][0]
        header = struct.pack("!BBHII", 0x80, 33, number % 2 ** 16, int(time * 90000), 7)
        yield time, header * in_rtp + b"".join(packet for _, packet in seven)
