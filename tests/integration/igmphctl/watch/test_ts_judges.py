"""What watch says of ffmpeg's streams, beside what ffmpeg, tshark and tsreport say."""
import functools
import json
import os
import random
import re
import subprocess

import pytest

import mpegts
from media import EPOCH, read, read_ts, write_ts
from mpegts import NULL, PICTURE, SOUND, TWO_SERVICES, encode, paced, payload_start, pid_of

SEED = int(os.environ.get("IGMPH_SEED", 1))
TV = f"{PICTURE} {SOUND}"
SECONDS = 24
FOUND_S, ENDED_S = 6, 3  # the stated delays, in whole seconds
RECENT = {"sync-lost", "transport-errors"}  # which stand for 10 s after their cause
AT_ONCE = RECENT | {"scrambled"}  # which need not cost the viewer a whole second


def ffprobe(data, *arguments):
    done = subprocess.run(["ffprobe", "-v", "quiet", "-f", "mpegts", "-of", "json", *arguments,
                           "-show_programs", "-"], input=data, stdout=subprocess.PIPE)
    return json.loads(done.stdout).get("programs", [])


@functools.cache
def tune_in(data):
    """Returns (service, "tables"), (service, "video") and so on, for all that a viewer gets."""
    return {(program["program_id"], what) for program in ffprobe(data, "-count_frames")
            for stream in program["streams"]
            for what in ["tables", *[stream.get("codec_type")] * ("nb_read_frames" in stream)]}


def noise(packet, generator):
    start = payload_start(packet)
    return packet[:start] + generator.randbytes(188 - start)


def with_bit(packet, place, bit):
    return packet[:place] + bytes([packet[place] | bit]) + packet[place + 1:]


SPOILERS = {
    "nulls": lambda packet, generator: NULL,
    "noise": noise,
    "scrambling": lambda packet, generator: with_bit(noise(packet, generator), 3, 0x80),
    "flags": lambda packet, generator: with_bit(noise(packet, generator), 1, 0x80),
    "zeros": lambda packet, generator: bytes(188),
}
ALL = range(0x2000)
# Each is how packets are spoilt, and which PIDs. The first service has 256, 257 and 4096.
SPOILS = [("nulls", [256]), ("nulls", [257]), ("nulls", [256, 257]), ("nulls", [0]),
          ("nulls", [4096]), ("nulls", ALL), ("nulls", [0x11]), ("noise", [256]), ("noise", [257]),
          ("scrambling", [256, 257]), ("flags", [256]), ("zeros", ALL)]
EXPLAINS = {"no-video": {"video"}, "no-audio": {"audio"}, "scrambled": {"video", "audio"},
            **dict.fromkeys(["no-tables", "only-stuffing"], {"tables", "video", "audio"})}


def compare(changes, gets, wanted, start, end):
    """`gets` has what a viewer gets in each second, and the changes come at whole seconds."""
    for now in range(FOUND_S, len(gets) + 1):
        faults = [change["fault_details"] for change in changes
                  if change["time"] - EPOCH < now + 0.5][-1]
        for service, what in wanted.difference(*gets[now - FOUND_S:now + 1]):
            assert any(fault["service"] in (service, None) and
                       (fault["fault"] in RECENT or what in EXPLAINS[fault["fault"]])
                       for fault in faults), (now, service, what, faults)
        for fault in faults:
            assert start < now <= end + (10.1 if fault["fault"] in RECENT else ENDED_S), fault
        for fault in (fault for fault in faults if fault["fault"] not in AT_ONCE):
            hit = {each for each in wanted if fault["service"] in (each[0], None)
                   and each[1] in EXPLAINS[fault["fault"]]}
            assert any(not hit & got for got in gets[now - ENDED_S - 1:now]), (now, fault)


@pytest.mark.slow
@pytest.mark.parametrize("options", ["", TWO_SERVICES], ids=["one service", "two services"])
def test_a_fault_stands_when_the_decoder_gets_nothing_and_only_then(lab, options):
    generator = random.Random(f"{SEED} {options}")
    sound = paced(encode(f"{TV} {options} -g 5 -b:a 64k -muxrate 700k", SECONDS + 1))
    for how, pids in SPOILS:
        start = generator.uniform(3, 7)
        end = start + generator.choice([generator.uniform(0.1, 4), *[generator.uniform(7, 11)] * 3])
        timed = [(time, SPOILERS[how](packet, generator)
                  if start <= time < end and pid_of(packet) in pids else packet)
                 for time, packet in sound]
        gets = [tune_in(b"".join(packet for time, packet in timed if int(time) == second))
                for second in range(SECONDS)]
        assert len(gets[1]) == (6 if options else 3)
        for in_rtp in False, True:
            print(how, pids, start, end, in_rtp)
            changes, _ = read(write_ts(lab.folder / "capture", timed, in_rtp))
            compare(changes, gets, gets[1], start, end)
            recent = {id for change in changes for id in change["faults"]} & RECENT
            assert recent == {"flags": {"transport-errors"}, "zeros": {"sync-lost"}}.get(how, set())


@pytest.mark.slow
@pytest.mark.parametrize("options, kinds", [
    *((f"{TV} -r {rate}", ["video audio"]) for rate in (5, 10, 25, 30, 50)),
    (SOUND, ["audio"]),
    (f"{SOUND} -c:a aac", ["audio"]),
    (f"{SOUND} -c:a libopus", ["audio"]),
    (PICTURE, ["video"]),
    (f"{TV} -c:v libx264 -c:a ac3", ["video audio"]),
    (f"{TV} -c:a ac3 -mpegts_flags system_b", ["video audio"]),
    (f"{TV} -c:v libx265 -x265-params log-level=none -c:a eac3", ["video audio"]),
    (f"{TV} {TWO_SERVICES}", ["video audio"] * 2),
    (f"{TV} -i SUBTITLES -map 0 -map 1 -map 2 -c:s dvbsub", ["video audio other"]),
])
def test_what_ffmpeg_makes_by_default_has_no_fault(lab, options, kinds):
    subtitles = lab.folder / "subtitles.ts"
    subtitles.write_bytes(b"".join(packet for _, packet in mpegts.by_hand(
        [(0, mpegts.pat({1: 99})),
         (99, mpegts.pmt(1, (mpegts.PRIVATE, 98, mpegts.descriptor(0x59, b"eng\x10\0\1\0\1"))))],
        [], seconds=1)))
    packets = encode(options.replace("SUBTITLES", str(subtitles)), 15)
    names = [(program["program_id"], program["tags"]["service_name"],
              program["tags"]["service_provider"]) for program in ffprobe(b"".join(packets))]
    for in_rtp in False, True:
        states, stream = read_ts(lab.folder, paced(packets), in_rtp)
        assert states == [[]]
        services = stream["services"]
        assert [(each["id"], each["name"], each["provider"]) for each in services] == names
        assert [" ".join(pid["kind"] for pid in each["pids"]) for each in services] == kinds
        assert {check for check, count in stream["tr101290"].items() if count} <= {
            "pcr_repetition", "pcr_discontinuity", "pat", "pmt"}


def test_a_pmt_that_changes_its_pids_is_no_fault(lab):
    first, second = (paced(encode(f"{TV} -mpegts_flags initial_discontinuity {more}", 9))
                     for more in ("", "-mpegts_start_pid 512"))
    states, stream = read_ts(lab.folder, first + [(time + first[-1][0], p) for time, p in second])
    assert states == [[]] and stream["tr101290"]["pid"] == 0
    assert [pid["pid"] for pid in stream["services"][0]["pids"]] == [512, 513]


def test_rates_are_those_of_the_encoder(lab):
    _, stream = read_ts(lab.folder, paced(encode(f"{TV} -b:a 384k -muxrate 1500k", 8))[:-900])
    [service] = stream["services"]
    video, audio = (pid["bits_per_second"] for pid in service["pids"])
    assert 384e3 * 0.9 < audio < 384e3 * 1.2 and service["bits_per_second"] == video + audio


@pytest.mark.slow
def test_tshark_agrees_on_crcs_and_error_flags(lab):
    generator = random.Random(SEED)

    def spoil(packet):
        if pid_of(packet) in (0, 0x11, 4096) and generator.random() < 0.2:
            return packet[:14] + bytes([packet[14] ^ 4]) + packet[15:]
        return with_bit(packet, 1, 0x80) if pid_of(packet) == 256 and generator.random() < 0.02 \
            else packet

    path = write_ts(lab.folder / "capture", [(t, spoil(p)) for t, p in paced(encode(TV, 15))])
    lines = subprocess.run(["tshark", "-r", path, "-d", "udp.port==5000,mp2t", "-o",
                            "mpeg_sect.verify_crc:TRUE", "-T", "fields", "-e", "mp2t.tei", "-e",
                            "mpeg_sect.crc.status"], capture_output=True, text=True, check=True)
    flags, crcs = (",".join(column).split(",") for column in
                   zip(*(line.split("\t") for line in lines.stdout.splitlines())))
    counts = read(path)[1][0]["tr101290"]
    assert counts["transport"] == flags.count("1") > 0 and counts["crc"] == crcs.count("0") > 0


@pytest.mark.slow
@pytest.mark.parametrize("options", [f"{TV} -r 5", TV, f"{TV} -r 50", SOUND,
                                     f"{TV} -muxrate 1M -pcr_period 100"])
def test_tsreport_agrees_on_pcrs(lab, options):
    timed = paced(encode(options, 15))
    (path := lab.folder / "stream.ts").write_bytes(b"".join(p for _, p in mpegts.datagrams(timed)))
    report = subprocess.run(["tsreport", "-timing", path], capture_output=True, text=True).stdout
    pcrs = [int(value) for value in re.findall(r"PCR +(\d+)", report)]
    late = sum(after - before > 2_700_000 for before, after in zip(pcrs, pcrs[1:]))
    counts = read_ts(lab.folder, timed)[1]["tr101290"]
    assert len(pcrs) > 30 and counts["pcr_repetition"] == counts["pcr_discontinuity"] == late
