"""watch --record: crashes, bad disks, bad files, and a second watcher."""
import contextlib
import os
import random
import signal
import sqlite3
import subprocess
import time
from pathlib import Path

import pytest

import frames
from lab import G, IGMPHCTL
from media import pick, read_all, rtp, write_pcap
from netns import wait_for
from streams import Source
from watch_runner import PORT, Watch, broadcast, fetch, recorded, report, samples, stop_thread

DEAD = "239.1.1.9"


def write_capture(folder, seconds=20):
    return write_pcap(folder / "capture", ((n / 10, frames.udp(G, rtp(n, b"x")))
                                           for n in range(seconds * 10 + 1) if not 50 <= n < 100))


def watched_s(record):
    return recorded(record).get(G, {}).get("watched_seconds", 0)


def plain_totals(sent, lives, limit_s):
    """Silence, damage and outages from (time, number) of each datagram. A life of watch is its
    start, the end of its record, and its death."""
    silent = damaged = outages = 0
    for start, end, death in lives:
        seen = [(start, None), *(each for each in sent if start < each[0] < death), (death, None)]
        for (before, last), (after, number) in zip(seen, seen[1:]):
            if after - before >= limit_s:
                silent += max(min(after, end) - before, 0)
                outages += last is not None and before < end
            elif None not in (last, number) and number > last + 1:
                damaged += max(min(after, end) - max(min(before, after - 1), start), 0)
    return silent, damaged, outages


@pytest.mark.slow
def test_the_report_equals_a_plain_model_however_watch_is_killed(lab, host, wire):
    print("IGMPH_SEED", seed := int(os.environ.get("IGMPH_SEED", 1)))
    rng, groups, record = random.Random(seed), frames.groups(G, 6), host.folder / "record"
    sent, missing = {group: [] for group in groups}, {group: set() for group in groups}
    for numbers in missing.values():
        for first in range(rng.randrange(200), 6000, 240):
            numbers.update(range(first, first + rng.choice([1, 1, 90, 160])))

    def send(_):
        for group in groups:
            if (number := next(counts[group])) not in missing[group]:
                wire.send(frames.udp(group, rtp(number, b"x", ticks=4500)))
                sent[group].append((time.time(), number))

    counts = {group: iter(range(2 ** 30)) for group in groups}
    host.ctl("join", *groups, DEAD)
    lab.cleanup.callback((source := Source(send, [G], 20)).close)
    lives = []
    for how in rng.sample([signal.SIGKILL] * 4 + [signal.SIGTERM], 5):
        born = time.time()
        watch = Watch(host, "--record", record)
        ready = time.time()
        time.sleep(rng.uniform(4, 18))
        asked = time.time()
        watch.process.send_signal(how)
        watch.process.wait()
        death, known = time.time(), recorded(record).get(DEAD, {"incidents": []})["incidents"]
        start, end = next((pick(each, "start", "end") for each in known if each["start"] > born),
                          (ready, ready))
        # The benchmark holds the loss to ten seconds, which a busy machine may pass.
        assert start <= ready and asked - (20 if how == signal.SIGKILL else 0.1) <= end <= death
        lives.append((start, end, asked if how == signal.SIGKILL else end))
        time.sleep(rng.uniform(0, 2))
    source.close()
    channels = recorded(record)
    assert sum(channel["outages"] for channel in channels.values()) > 0
    for group in groups:
        assert channels[group]["watched_seconds"] == pytest.approx(
            sum(end - start for start, end, _ in lives), abs=0.01)
        # A pause of just about three seconds may be taken either way.
        assert pick(channels[group], "silent_seconds", "damaged_seconds", "outages") in [
            pytest.approx(plain_totals(sent[group], lives, limit_s), abs=0.99)
            for limit_s in (2.8, 2.9, 3, 3.1, 3.2)]


@pytest.mark.slow
@pytest.mark.parametrize("fault, words", [
    ("full", "disk is full"), ("read-only", "Read-only"), ("hung", "the disk is slow")])
def test_a_bad_disk_costs_no_packet_is_told_of_and_is_caught_up_with(lab, host, wire, disk, fault,
                                                                     words):
    folder, remount = disk
    host.ctl("join", G)
    if fault == "read-only":
        remount("ro")
    watch = Watch(host, "--record", record := folder / "record", "--listen", PORT)
    began = time.time()
    source = broadcast(lab, wire, G, keeps=lambda n: n % 300 != 299)
    wait_for(lambda: fault == "read-only" or watched_s(record), 60)
    if fault == "full":
        subprocess.run(["cp", "/dev/zero", folder / "filler"], stderr=subprocess.DEVNULL)
    if fault == "hung":
        [thread] = [int(task.name) for task in Path(f"/proc/{watch.process.pid}/task").iterdir()
                    if task.exists() and (task / "comm").read_text() == "record\n"]
        resume = stop_thread(host, thread)
    wait_for(lambda: samples(host, "record_up") == {"": 0} and words in watch.said(), 60)
    assert words in fetch(host, "/channels.json")[2]
    time.sleep(7)
    if fault == "hung":
        resume()
    else:
        remount("rw,size=4M")
    wait_for(lambda: samples(host, "record_up") == {"": 1} and "caught up" in watch.said(), 60)
    assert samples(host, "record_missed_seconds_total") == {"": 0}
    source.close()
    ended, summary = time.time(), watch.end()
    [live], kept = summary["channels"], recorded(record)[G]
    assert live["packets"] == source.sent - source.sent // 300 and summary["capture_drops"] == 0
    assert kept["watched_seconds"] >= ended - began
    assert kept["damaged_seconds"] == pytest.approx(live["damaged_seconds"], abs=0.01)
    assert sum(incident["lost"] for incident in kept["incidents"]) == live["lost"] > 0


def test_past_its_size_a_capture_fails_and_a_live_watch_deletes_the_oldest(host, disk):
    folder, remount = disk
    heads = [frames.udp(group, rtp(0, b"x"))[:-13] for group in frames.groups(G, 50)]
    path = write_pcap(host.folder / "capture", (
        (n, head + rtp(n, b"x", ticks=90000)) for n in range(3600) if n < 30 or n % 3
        for head in heads))
    done = host.ctl("watch", "--read", path, "--record", host.folder / "small", "--record-size", 1,
                    status=1)
    assert "would grow past 1 MiB" in done.stderr and done.stdout.endswith("capture drops: 0\n")
    assert (host.folder / "small").stat().st_size <= 1 << 20
    host.ctl("watch", "--read", path, "--record", record := host.folder / "record")
    whole = recorded(record, G)[G]
    host.ctl("watch", "--record", record, "--record-size", 1, "--keep", 36500, "--timeout", 0.1)
    kept = recorded(record, G)[G]
    assert record.stat().st_size <= 1 << 20 and 1000 < kept["watched_seconds"] < 3000
    assert kept["incidents"][1:] == whole["incidents"][1 - len(kept["incidents"]):]
    assert kept["availability"] == pytest.approx(1 / 3, abs=0.001)
    remount("ro")
    assert "Read-only" in host.refused("watch", "--read", path, "--record", folder / "record")


def spoil_a_page(path):
    with open(path, "r+b") as file:
        file.seek(3 * 4096)
        file.write(b"\xff" * 4096)


def change(path, statement):
    with contextlib.closing(sqlite3.connect(path)) as database:
        database.execute(statement)


@pytest.mark.parametrize("spoil, kind", [
    (spoil_a_page, "damaged"), (lambda path: os.truncate(path, 6000), "damaged"),
    (lambda path: path.write_text("Not a record at all. " * 99), "damaged"),
    (lambda path: change(path, "PRAGMA user_version = 2"), "newer")])
def test_a_damaged_or_newer_file_is_set_aside_as_it_is(folder, spoil, kind):
    arguments = write_capture(folder), "--record", (record := folder / "record")
    read_all(*arguments)
    whole, kept = recorded(record), []
    for _ in range(2):
        spoil(record)
        kept.append(record.read_bytes())
        assert kind in report(record, "--since", "2000-01-01", status=1).stderr
        assert f"set aside as {record}.{kind}-" in read_all(*arguments)[2]
        assert recorded(record) == whole
    assert [path.read_bytes() for path in sorted(folder.glob("record.*"))] == kept


def test_what_cannot_be_a_record_is_refused_and_left_alone(host):
    change(other := host.folder / "other", "CREATE TABLE theirs(x)")
    before = other.read_bytes()
    for path, words in ((other, "another program"), (host.folder, "directory"),
                        ("/dev/null", "not a regular file"), (other / "x", "Not a directory")):
        assert words in host.refused("watch", "--record", path)
    assert "another file" in host.refused("watch", "--record", other, "--read", other, status=2)
    assert other.read_bytes() == before
    assert "need --record" in host.refused("watch", "--keep", 5, status=2)


def test_a_second_watcher_is_refused_also_by_another_name_and_before_it_joins(host):
    first = Watch(host, "--record", record := host.folder / "record")
    (alias := host.folder / "alias").symlink_to(record)
    for path in record, alias:
        assert "another watch is recording there" in host.refused(
            "watch", "--record", path, "--join", G)
    assert host.members() == {} and "nothing was watched" in report(record).stderr
    first.process.kill()
    first.process.wait()
    Watch(host, "--record", record).end()


@pytest.mark.slow
def test_a_file_that_is_removed_is_begun_anew_and_a_new_name_is_kept(host):
    (names := host.folder / "list").write_text(f"{G} Old\n")
    host.reload("[Interface eth0]\nJoinFile=list")
    watch = Watch(host, "--record", record := host.folder / "record")
    wait_for(lambda: watched_s(record), 60)
    record.unlink()
    wait_for(lambda: record.exists() and watched_s(record), 60)
    assert recorded(record)[G]["incidents"][0]["ongoing"]
    names.write_text(f"{G} Newer\n")
    host.ctl("reload")
    wait_for(lambda: recorded(record)[G]["name"] == "Newer", 60)
    watch.end()
    assert not recorded(record)[G]["incidents"][0]["ongoing"]


def test_only_a_live_watch_deletes_what_is_too_old(host):
    arguments = "--record", (record := host.folder / "record"), "--keep", 1
    read_all(write_capture(host.folder), *arguments)
    host.ctl("join", DEAD)
    host.ctl("watch", "--record", record, "--keep", 36500, "--timeout", 0.5)
    assert set(recorded(record)) == {G, DEAD}
    host.ctl("watch", *arguments, "--timeout", 0.5)
    assert set(recorded(record)) == {DEAD}


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM])
def test_a_record_is_read_without_the_right_to_write_even_after_a_crash(host, disk, how):
    folder, remount = disk
    host.ctl("join", G)
    watch = Watch(host, "--record", record := folder / "record")
    wait_for(lambda: how == signal.SIGTERM or watched_s(record), 60)
    watch.process.send_signal(how)
    watch.process.wait()
    remount("ro")
    assert watched_s(record) > 0
    assert how == signal.SIGKILL or os.listdir(folder) == ["record"]


def test_a_record_of_format_1_keeps_opening_and_takes_more(folder):
    with contextlib.closing(sqlite3.connect(record := folder / "record")) as database:
        database.executescript((Path(__file__).parents[3] / "fixtures/record-v1.sql").read_text())
    before = recorded(record)[G]
    assert pick(before, "name", "watched_seconds", "silent_seconds", "damaged_seconds",
                "outages") == ("News", 20, 5.1, 1, 1)
    assert [pick(each, "state", "faults", "lost") for each in before["incidents"]] == [
        ("silent", [], 50), ("damaged", ["loss"], 1)]
    subprocess.run([IGMPHCTL, "watch", "--read", write_capture(folder, 30), "--record", record,
                    G + ":5000"], check=True, capture_output=True)
    assert pick(recorded(record)[G], "watched_seconds", "incidents") == (30, before["incidents"])
