"""igmphctl report, on records of captures."""
import csv
import io
import json
import os
import subprocess

import pytest

import frames
import mpegts
from lab import G, IGMPHCTL
from media import EPOCH, pick, read_all, rtp, write_pcap
from watch_runner import recorded, report

NAMES = ["Sound", "=1+1", '-"Météo", x', "@x\x1b[2J"]
GROUPS = frames.groups(G, 4)
TOTALS = "silent_seconds", "damaged_seconds", "outages"


@pytest.fixture
def night(folder):
    """A minute from 14:13:20 UTC. One channel is sound, one has an outage, one loses a datagram
    every two seconds, and one never comes. Returns the record and the arguments of watch."""
    rules = [lambda n: True, lambda n: not 100 < n < 300, lambda n: n % 20 != 15]
    path = write_pcap(folder / "capture", (
        (n / 10, frames.udp(group, rtp(n, b"x"))) for n in range(601)
        for group, keeps in zip(GROUPS, rules) if keeps(n)))
    (folder / "list").write_text("".join(f"#EXTINF:0,{name}\nudp://@{group}:5000\n"
                                         for name, group in zip(NAMES, GROUPS)))
    arguments = path, "-f", folder / "list", "--record", folder / "record"
    read_all(*arguments)
    return folder / "record", arguments


def test_it_agrees_with_watch_has_the_worst_first_and_counts_no_capture_twice(night):
    record, arguments = night
    channels = recorded(record)
    assert [pick(channel, "watched_seconds", "availability") for channel in channels.values()] == [
        (60, 0), (60, 0.5), (60, pytest.approx(2 / 3)), (60, 1)]
    assert channels[GROUPS[1]]["incidents"] == [
        dict(start=EPOCH + 10, end=EPOCH + 30, ongoing=False, state="silent", faults=[], lost=199)]
    assert [pick(each, "start", "faults", "lost") for each in channels[GROUPS[2]]["incidents"]] == [
        (EPOCH + 2 * i + 0.6, ["loss"], 1) for i in range(30)]
    for live in read_all(*arguments)[1]["channels"]:
        keys = "interface", "source", "port", "name", *TOTALS
        assert pick(channels[live["group"]], *keys) == pytest.approx(pick(live, *keys))
    assert recorded(record) == channels
    write_pcap(arguments[0], ((n / 10, frames.udp(G, rtp(n, b"x"))) for n in range(400, 901)))
    read_all(*arguments)
    assert [pick(recorded(record)[group], "watched_seconds", "silent_seconds")
            for group in GROUPS] == [(90, 0), (90, 50), (90, 30), (90, 90)]


def test_a_range_cuts_incidents_and_is_in_the_local_zone(night):
    done = report(night[0], "--json", "--incidents", "--since", "2026-09-21 16:13:40", "--until",
                  "2026-09-21T14:14Z", GROUPS[1], env={**os.environ, "TZ": "XXX-2"})
    [channel] = json.loads(done.stdout)["channels"]
    assert pick(channel, "watched_seconds", *TOTALS) == (20, 10, 0, 1)
    assert pick(channel["incidents"][0], "start", "end") == (EPOCH + 20, EPOCH + 30)
    done = report(night[0], "--json", "--since", "2026-09-20", "--until", "2026-09-21")
    assert json.loads(done.stdout)["channels"] == [] and "goes from 2026-09-21T" in done.stderr


def test_names_stay_text_in_a_spreadsheet_and_in_a_terminal(night):
    def rows(*options):
        text = report(night[0], "--csv", "--since", "2000-01-01", *options,
                      env={**os.environ, "TZ": "XXX+3:30"}).stdout
        return list(csv.DictReader(io.StringIO(text)))

    assert [pick(row, "name", "silent_seconds") for row in rows()] == [
        ("'@x\\x1b[2J", "60.000"), ("'-\"Météo\", x", "0.000"), ("'=1+1", "20.000"),
        ("Sound", "0.000")]
    assert [pick(row, "start", "seconds", "state", "lost") for row in
            rows("--incidents", GROUPS[1])] == [
        ("2026-09-21T10:43:30.000-03:30", "20.000", "silent", "199")]
    table = report(night[0], "--incidents", "--since", "2000-01-01").stdout
    assert "\x1b" not in table and table.splitlines()[4].split() == [
        "239.1.1.2:5000", "=1+1", "0:01:00", "0:00:20", "0:00:00", "1", "66.666%"]


def test_it_takes_groups_and_lists_and_says_which_were_not_watched(night):
    record, arguments = night
    assert len(recorded(record, *arguments[1:3])) == 4
    assert list(recorded(record, f"udp://@{G}:5000")) == [G]
    assert recorded(record, f"{G}:6000") == recorded(record, "-i", "eth0") == {}
    assert "not watched in that time: 239.1.1.5" in report(
        record, "--since", "2000-01-01", G + "+5").stderr


def test_a_channel_that_comes_late_on_a_vlan_is_recorded_only_there(folder):
    def tagged(group, n):
        frame = frames.udp(group, rtp(n))
        return frame[:12] + b"\x81\0\0\7" + frame[12:]

    path = write_pcap(folder / "capture", ((n / 10, tagged(group, n)) for n in range(3001)
                                           for group in GROUPS[:1 + (n >= 2000)]))
    read_all(path, "--record", folder / "record", G + "+2")
    done = report(folder / "record", "--json", "--since", "2000-01-01")
    assert [pick(channel, "vlan", "watched_seconds", "silent_seconds")
            for channel in json.loads(done.stdout)["channels"]] == [(7, 300, 200), (7, 300, 0)]


def test_each_port_of_a_group_is_shown_by_the_name_of_its_own_service(folder):
    path = write_pcap(folder / "capture", sorted(
        (time, frames.udp(G, payload, port=port)) for port in (5000, 5002, 5004)
        for time, payload in mpegts.datagrams(mpegts.television(b"On %d" % port))))
    read_all(path, "--record", folder / "record", G, f"{G}:5002", f"192.0.2.1@{G}:5004")
    rows = csv.DictReader(io.StringIO(
        report(folder / "record", "--csv", "--since", "2000-01-01").stdout))
    assert {row["port"]: row["name"] for row in rows} == {
        "": "On 5000", "5002": "On 5002", "5004": "On 5004"}


def test_mistakes_are_named_and_make_no_file(folder):
    for arguments, status, words in (
            (["--since", "soon"], 2, "--since soon: write today"), ([], 1, "No such file"),
            (["--since", "today", "--until", "yesterday"], 2, "must be before"),
            (["--csv", "--json"], 2, "exclude each other"), (["7d"], 2, "--since 7d")):
        assert words in report(folder / "record", *arguments, status=status).stderr
    assert os.listdir(folder) == []
    assert "/var/lib/igmphd-watch/record.db" in subprocess.run(
        [IGMPHCTL, "report", "--help"], capture_output=True, text=True).stdout
