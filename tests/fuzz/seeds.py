"""Writes the first inputs of a fuzzer: seeds.py TARGET FOLDER"""
import json
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "tests/helpers"))
import feeds  # noqa: E402
import frames  # noqa: E402
import headend  # noqa: E402
import media  # noqa: E402
import mpegts  # noqa: E402
import pairs  # noqa: E402

G = "239.1.1.1"
LIST = "239.1.1.1, 239.2.0.0/24 # news\r\n224.0.0.0-224.0.0.9\xa010.0.0.1@239.3.0.1+50 ; more\n"
V3_REPORT = frames.ethernet(frames.ip(frames.igmp(
    frames.V3_REPORT, "0.0.0.2", extra=bytes([4, 0, 0, 0, 239, 1, 1, 1, 5, 0, 0, 1, 232, 1, 1, 1,
                                              192, 0, 2, 7])), "224.0.0.22"))
PACKETS = [frames.query(), frames.report(G), frames.query(10, G, dst=G), frames.v3_query(200),
           frames.report(G, frames.V2_REPORT), frames.report(G, frames.LEAVE), V3_REPORT]
V3_QUERIES = [frames.v3_query(1), frames.v3_query(255, G), frames.v3_query(2, G, ["10.0.0.9"]),
              frames.v3_query(130, "239.1.1.16", ["10.0.0.1", "10.0.0.3"])]
EXAMPLE = "\n".join(line[1:] if line[1:2] != " " else line
                    for line in (ROOT / "conf/igmphd.conf").read_text().splitlines())


def call(method, flag="upgrade", **parameters):
    name = method if "." in method else "io.igmphd.Host." + method
    return json.dumps({"method": name, flag: True, "parameters": parameters}).encode() + b"\0"


def capture(*packets, link=0):
    return bytes([link]) + b"".join(bytes([9]) + len(p).to_bytes(2, "big") + p for p in packets)


def fragments(frame):
    return [frames.ethernet(frames.ip(frame[34:][part], G, protocol=17, fragment=field))
            for part, field in ((slice(16, None), 2), (slice(16), 0x2000))]


NUMBERS = [0, 1, 2, 3, 4, 6, 5, 5, 9]
STREAMS = [[frames.udp(G, make(n)) for n in NUMBERS] for make in (
    lambda n: media.ts(n, 1), lambda n: media.rtp(n, media.ts(n, 1)), lambda n: media.rtp(n, b"x"),
    lambda n: media.ts(0, 9)[n * 150:][:150], lambda n: b"igmphctl probe 1 %d\n" % n,
    lambda n: media.rtp(2 * n, b"x") + media.rtp(2 * n + 1, b"x"), lambda n: b"\x80\xc8\0\1ssrc",
    *(lambda n, kind=kind: feeds.datagram(kind, 1 + n, 1, n) for kind in feeds.KINDS))]
TABLES = [(0, mpegts.pat({0: 16, 1: 99, 2: 99})),
          (mpegts.SDT_PID, mpegts.sdt({1: b"\5A", 2: b"B"})),
          (99, mpegts.pmt(2) + mpegts.pmt(1, (mpegts.VIDEO, 256), (
              mpegts.PRIVATE, 257, mpegts.descriptor(5, b"AC-3"), mpegts.descriptor(10, b"eng\0")),
              pcr=300))]
TS = b"".join(packet for _, packet in mpegts.by_hand(TABLES, [256, 257], 0.025, pcr=300))
SDP = headend.sdp("Télé", G, more=f"a=source-filter: incl IN IP4 {G} 10.0.0.1")
JOIN = call("Join", interface="e", allow_missing=True, groups=[f"{G}+600"])
SEEDS = {
    "frame": [bytes([protocol]) + b"".join(bytes([9, len(p) - 14]) + p[14:] for p in packets)
              for protocol in range(5) for packets in (PACKETS, V3_QUERIES)],
    "link": [bytes([setting]) + b"".join(bytes([flags, len(p)]) + p for p in packets)
             for setting in range(10) for flags in (9, 11)
             for packets in (PACKETS, V3_QUERIES, [frames.arp_request("10.9.0.2")])],
    "groups": [LIST.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-32", "latin-1")]
    + [path.read_bytes() for path in (ROOT / "tests/fixtures/lists").iterdir()],
    "config": [EXAMPLE.encode(), "[Interface e[t]h*]\nJoin=239.1.1.1;x\n".encode("utf-16")],
    "state": [*map(Path.read_bytes, (ROOT / "tests/fixtures").glob("state-*")),
              b"igmphd state 3\n"],
    "capture": [*(capture(*stream) for stream in STREAMS),
                *(capture(*(frame for own in stream for frame in pairs.frames_of([own[42:]] * 2)))
                  for stream in STREAMS),
                capture(*(part for frame in STREAMS[2] for part in fragments(frame))),
                capture(*(frames.ethernet(frame[14:], vlan=7) for frame in STREAMS[2])),
                capture(*(b"\x08" + bytes(19) + frame[14:] for frame in STREAMS[2]), link=2)],
    "ts": [bytes([flags]) + b"".join(bytes([step]) + TS[at:at + 188] for at in range(0, 1316, 188))
           for flags in range(8) for step in (0, 0x81, 0xC2)],
    "sap": [b"".join(bytes([len(packet)]) + packet for packet in (
        headend.sap(SDP, compresses=compresses), headend.sap(SDP.replace(b" 1 IN", b" 2 IN"), 2),
        headend.sap(SDP, 2, deletes))) for compresses in (0, 1) for deletes in (0, 1)],
    "pcapng": [media.pcapng([(n * step, n % 2, frame) for n, frame in enumerate(STREAMS[2])],
                            order=order) for order in "<>" for step in (0.1, -9)],
    "control": [
        JOIN + call("List", "more") + call("Leave", interface="e", groups=[G]) + call("Status"),
        call("Stage", "oneway", groups=[G], gaps="5 3+2 10.0.0.1@7")
        + call("Join", interface="lo", hold=True, deliver=True, scan=True) + call("List")
        + call("Leave", interface="lo", groups=[G], hold=True, deliver=True)
        + call("Doctor", interface="lo") + call("Leave", all=True) + call("Reload"),
        JOIN + call("Resolve", groups=[G]) + call("Monitor", "more", groups=[G]) + call("List"),
        JOIN + call("ListJoins", "more") + call("Configuration"),
        call("org.varlink.service.GetInfo")
        + call("org.varlink.service.GetInterfaceDescription", interface="io.igmphd.Host")],
}

folder = Path(sys.argv[2])
folder.mkdir(parents=True)
for number, seed in enumerate(SEEDS[sys.argv[1]]):
    (folder / f"seed-{number}").write_bytes(seed)
