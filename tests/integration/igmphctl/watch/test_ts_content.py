"""Transport streams that are odd, broken or too large, as `watch --read` judges them."""
import subprocess

import pytest

import frames
from lab import G, IGMPHCTL
from media import EPOCH, pick, read, read_all, read_ts, write_pcap, write_ts
from mpegts import (AUDIO, NULL, PRIVATE, SDT_PID, VIDEO, by_hand, datagrams, descriptor, pat,
                    pid_of, pmt, sdt, section, television)

TV = (VIDEO, 256), (AUDIO, 257)
ONE = [(0, pat({1: 4096})), (4096, pmt(1, *TV))]


def services(count, pids_each=2):
    """Returns the tables of a multiplex, and the PIDs of its pictures and sound."""
    ids = range(1, count + 1)
    streams = {id: [(AUDIO if i else VIDEO, 32 + id * pids_each + i) for i in range(pids_each)]
               for id in ids}
    parts = [ids[at:at + 30] for at in range(0, count, 30)]
    last = len(parts) - 1
    tables = [(0, pat({id: 7000 + id for id in part}, number=n, last=last))
              for n, part in enumerate(parts)]
    tables += [(7000 + id, pmt(id, *streams[id])) for id in ids]
    tables += [(SDT_PID, sdt({id: b"Service %d" % id for id in part}, number=n, last=last))
               for n, part in enumerate(parts)]
    return tables, [pid for each in streams.values() for _, pid in each[:2]]


def without(timed, pids, start, end=99):
    return [(time, NULL if start <= time < end and pid_of(packet) in pids else packet)
            for time, packet in timed]


ODD = {
    "the PAT of a whole transponder": by_hand(
        [(0, pat({0: 16, **{id: 4095 + id for id in range(1, 20)}})), ONE[1]], [256, 257]),
    "a PMT PID that is shared": by_hand(
        [(0, pat({1: 99, 2: 99})), (99, pmt(1, *TV) + pmt(2, (AUDIO, 300)))], [256, 257, 300]),
    "the PCR of another service": by_hand(
        [(0, pat({1: 98, 2: 99})), (98, pmt(1, *TV, pcr=400)), (99, pmt(2, (AUDIO, 300), pcr=400))],
        [256, 257, 300], pcr=400),
    "silent SCTE-35, subtitles and teletext": by_hand(
        [ONE[0], (4096, pmt(1, *TV, (0x86, 500), (PRIVATE, 501, descriptor(0x59, bytes(8))),
                            (PRIVATE, 502, descriptor(0x56, bytes(5))), (PRIVATE, 503)))],
        [256, 257]),
    "silent audio description": by_hand(
        [ONE[0], (4096, pmt(1, *TV, (AUDIO, 258, descriptor(0x0A, b"eng\3"))))], [256, 257]),
    "a PAT every 475 ms": by_hand(ONE, [256, 257], every=0.475),
    "only data": by_hand([ONE[0], (4096, pmt(1, (0x0B, 600)))], []),
}


@pytest.mark.parametrize("name", ODD)
def test_streams_that_are_odd_and_sound_have_no_fault(lab, name):
    states, stream = read_ts(lab.folder, ODD[name])
    broken = {check for check, count in stream["tr101290"].items() if count}
    assert states == [[]] and broken == ({"pmt"} if "transponder" in name else set())
    assert len(stream["services"]) == (2 if "shared" in name or "another" in name else 1)


@pytest.mark.parametrize("tag", [0x6A, 0x7A])
def test_private_data_is_audio_by_its_descriptor(lab, tag):
    tables = [ONE[0], (4096, pmt(1, TV[0], (PRIVATE, 257, descriptor(tag, b"\0"))))]
    assert read_ts(lab.folder, by_hand(tables, [256]))[0] == [[], ["no-audio"]]


def test_in_a_multiplex_of_60_each_fault_is_its_own_services_and_each_change_is_told(lab):
    tables, pids = services(60, 12)
    timed = without(by_hand(tables, pids, 16, every=0.4), [pids[2 * 41]], 2)
    timed = without(timed, [7007], 5)
    changes, summary, _ = read_all(write_ts(lab.folder / "capture", timed))
    assert [change["event"] for change in changes] == ["state", "state", "faults"]
    [stream], [channel] = summary["streams"], summary["channels"]
    assert [pick(each, "fault", "service", "service_name", "pid") + (round(each["since"] - EPOCH),)
            for each in stream["fault_details"]] == [
        ("no-video", 42, "Service 42", pids[82], 2), ("no-tables", 7, "Service 7", 7007, 5)]
    assert [len(service["pids"]) for service in stream["services"]] == [12] * 60
    same = "faults", "fault_details", "services", "tr101290"
    assert pick(channel, *same) == pick(stream, *same) and channel["name"] is None
    assert channel["damaged_seconds"] == pytest.approx(14, abs=0.1)


def test_tables_past_the_limits_are_left_out_and_cause_no_fault(lab):
    states, stream = read_ts(lab.folder, by_hand(*services(200, 10), 7, every=0.4))
    assert states == [[]] and len(stream["services"]) == 128
    assert 1000 < sum(len(service["pids"]) for service in stream["services"]) <= 1024


def body_of(table):
    return table[8:-4]


UNUSABLE = {
    "it is not yet in force": section(2, 1, body_of(pmt(1, (VIDEO, 300))), is_current=False),
    "it is longer than the standard allows": pmt(1, *[(VIDEO, 300 + i) for i in range(400)]),
    "it ends within a descriptor": section(
        2, 1, body_of(pmt(1, *TV, (AUDIO, 300, descriptor(0x80, bytes(4)))))[:-4]),
    "it ends within an entry": section(2, 1, body_of(pmt(1, *TV, (AUDIO, 300)))[:-1]),
    "it ends within its header": section(2, 1, b"\xff"),
}


@pytest.mark.parametrize("name", UNUSABLE)
def test_no_pid_is_taken_from_the_unusable_part_of_a_pmt(lab, name):
    tables = [*ONE, (4096, UNUSABLE[name])]
    states, stream = read_ts(lab.folder, by_hand(tables, [256, 257], 7))
    assert states == [[]] and [each["pid"] for each in stream["services"][0]["pids"]] == [256, 257]


def test_wrong_sync_bytes_count_the_same_bare_and_in_rtp(lab):
    timed = [(time, b"\0" + packet[1:] if 70 < i < 70 + 195 * 14 and i % 14 == 1 else packet)
             for i, (time, packet) in enumerate(television())]
    bare, in_rtp = (read_ts(lab.folder, timed, in_rtp)[1] for in_rtp in (False, True))
    assert pick(bare, "state", "faults", "tr101290") == pick(in_rtp, "state", "faults", "tr101290")
    assert bare["tr101290"]["sync_byte"] == 195 and bare["state"] == "damaged"


@pytest.mark.parametrize("header", [0, 12])
def test_empty_datagrams_are_a_fault_only_in_place_of_the_stream(lab, header):
    for until, faults in (3, []), (9, ["sync-lost"]):
        changes, _ = read(write_pcap(lab.folder / "capture", (
            (time, frames.udp(G, payload[:header] if 2 < time < until else payload))
            for time, payload in datagrams(television(seconds=until), header > 0))))
        assert changes[-1]["faults"] == faults


@pytest.mark.parametrize("in_rtp", [False, True])
@pytest.mark.parametrize("snap", [96, 300, 1000])
def test_frames_that_the_capture_has_cut_cause_no_fault_and_no_count(lab, snap, in_rtp):
    states, stream = read_ts(lab.folder, television(), in_rtp, snap=snap)
    assert states == [[]] and not any((stream["tr101290"] or {}).values())


@pytest.mark.parametrize("coded, name", [
    (b"T\xc2el\xc2e", "Télé"), (b"\x01\xbf\xd5\xe0\xd2\xeb\xd9", "Первый"), (b"\x05\xddz", "İz"),
    (b"\x10\0\2\xa3\xf3d\xbc", "Łódź"), (b"\x11\0A\x4e\x2d", "A中"), ("\x15中文".encode(), "中文"),
    (b"\x86Das\x87 Erste ", "Das Erste"), (b"", None), (b"\x15\xff\xfe", None), (b"\x1f\1x", None),
    (b"\x0e\x4e\x48\x4b\x0f\x41\x6d", None)])
def test_a_name_is_decoded_by_its_table_or_is_null(lab, coded, name):
    assert read_ts(lab.folder, television(coded, seconds=1))[1]["services"][0]["name"] == name


def test_the_name_in_a_list_comes_before_that_of_the_service(lab):
    path = write_ts(lab.folder / "capture", television(b"Its own", seconds=2))
    (lab.folder / "list").write_text(f"{G}:5000 Listed\n")
    for more, shown, hidden in ([], "Its own", "Listed"), (["-f", "list"], "Listed", "Its own"):
        text = subprocess.run([IGMPHCTL, "watch", "--read", path, *more], cwd=lab.folder, text=True,
                              capture_output=True, check=True).stdout
        assert text.count(shown) == 2 and hidden not in text
