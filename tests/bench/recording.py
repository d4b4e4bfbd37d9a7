"""What the record of watch costs. Each part yields (what, target, measured, met)."""
import contextlib
import json
import sqlite3
import statistics
import subprocess
import time
from pathlib import Path

from checking import cpu_seconds, run_timed, television
from compare import seconds
from rig import FIRST, TOOLS, frames, netns, new_lab
import media
from browser import chromium
from lab import IGMPHCTL
from watch_runner import PORT, Watch

CHANNELS, DAY_MS = 10000, 86400000


def start_host(lab):
    host = lab.host()
    lab.cable(host)
    host.ip("link set lo up")
    (host.folder / "list").write_text("".join(
        f"{group}:5000 The channel number {i}\n"
        for i, group in enumerate(frames.groups(FIRST, CHANNELS))))
    return host.start("[Interface eth0]\nJoinFile=list")


def make_record(host, days, incidents):
    """watch makes the file and its channels. It then gets a restart for each week, and incidents
    of up to a minute, evenly spread over the time and the channels."""
    path = host.folder / f"record{days}"
    host.ctl("watch", "--record", path, "--timeout", 0.1)
    now = int(time.time() * 1000)
    with contextlib.closing(sqlite3.connect(path)) as database, database:
        database.execute("DELETE FROM periods")
        for end in range(now, now - days * DAY_MS, -7 * DAY_MS):
            length = min(7 * DAY_MS - 5000, end - (now - days * DAY_MS))
            database.execute("INSERT INTO periods SELECT 0, length(?2), ?1 - ?2, id, ?2, 0, NULL,"
                             " '' FROM channels", (end, length))
        database.execute(
            "WITH RECURSIVE each(n) AS (VALUES(0) UNION ALL SELECT n + 1 FROM each LIMIT ?1)"
            " INSERT INTO periods SELECT 1 + n % 7 % 2, length(3000 + n % 57001), ?2 + n * ?3,"
            " 1 + n * 7919 % ?4, 3000 + n % 57001, 1 - n % 7 % 2, n % 500,"
            " iif(n % 7 % 2, 'loss', '') FROM each",
            (incidents, now - days * DAY_MS, days * DAY_MS // incidents, CHANNELS))
    return path


def first_view(page, query):
    start = time.monotonic()
    page.get(f"http://127.0.0.1:{PORT}/{query}")
    netns.wait_for(lambda: "%" in page.execute_script("return channels.innerText"), pause=0.005)
    return time.monotonic() - start


def reporting():
    """The files are in memory. A report is the best of nine runs, and the rest are medians of
    five."""
    with new_lab() as lab:
        host = start_host(lab)
        paths = make_record(host, 90, 10 ** 6), make_record(host, 900, 10 ** 7)

        def report(path, *options):
            took, _, output, _ = run_timed(lab.folder, IGMPHCTL, "report", "--record", path,
                                           "--json", *options)
            assert len(json.loads(output)["channels"]) == CHANNELS
            return took

        for what, *options in (("the last day",),
                               ("a day two months ago", "--since", "61d", "--until", "60d")):
            small, large = map(min, zip(*([report(path, *options) for path in paths]
                                          for _ in range(9))))
            yield (f"`report` of {what}, from 10,000 channels, 90 days and a million incidents",
                   "1 s", f"{seconds(small)}, from {paths[0].stat().st_size / 1e6:.0f} MB",
                   small < 1)
            yield ("The same from ten times the record", "1.5x", f"{large / small:.2f}x",
                   large <= 1.5 * small)
        starts, writes, views = [], [], []
        with chromium(host) as page:
            for _ in range(5):
                start, now_ms = time.monotonic(), time.time() * 1000
                watch = Watch(host, "--record", paths[0], "--listen", PORT)
                starts.append(time.monotonic() - start)
                netns.wait_for(lambda: written_ms(paths[0]) > now_ms)
                writes.append(time.monotonic() - start)
                views.append([first_view(page, query) for query in ("", "?days=30")])
                page.get("about:blank")
                watch.end()
        ready, written, day, month = map(statistics.median, (starts, writes, *zip(*views)))
        yield ("A start of `watch` with that record", "2 s",
               f"{seconds(ready)}, and {seconds(written)} until it has checked and written it",
               written < 2)
        yield ("The page's first view in Chromium", "2 s",
               f"{seconds(day)}, or {seconds(month)} for 30 days", max(day, month) < 2)


def written_ms(path):
    with contextlib.closing(sqlite3.connect(f"file:{path}?mode=ro", uri=True)) as database:
        return database.execute("SELECT until_ms FROM progress").fetchone()[0]


def recording():
    """One sender on a veth pair feeds 10,000 channels as fast as it can. The machine's speed drifts
    by more than the cost, so the ratio is the median of 15 pairs, one right after the other. Each
    run is timed from when every channel is in the record."""
    with new_lab() as lab:
        host = start_host(lab)
        film, path, lags = b"".join(television()), host.folder / "record", []

        def cpu(*options):
            watch = Watch(host, *options)
            sender = lab.far.spawn(TOOLS / "headend", "wire0", CHANNELS, 10 ** 9,
                                   stdin=subprocess.PIPE)
            sender.stdin.write(film)
            sender.stdin.close()
            time.sleep(8)
            counter = Path(f"/proc/{watch.process.pid}/net/dev")

            def datagrams():
                return int(counter.read_text().split("eth0:")[1].split()[1])

            before = cpu_seconds(watch.process), datagrams()
            for _ in range(60):
                time.sleep(0.1)
                if options:
                    lags.append(time.time() - written_ms(path) / 1000)
            each = (cpu_seconds(watch.process) - before[0]) / (datagrams() - before[1])
            sender.kill()
            watch.end()
            return each

        low, ratio, high = statistics.quantiles(cpu("--record", path) / cpu() for _ in range(15))
        yield ("The CPU of `watch --record` for 10,000 channels, beside that of `watch`", "1.05x",
               f"{ratio:.3f}x, and half of the pairs between {low:.2f}x and {high:.2f}x",
               ratio <= 1.05)
        yield ("What a crash would have lost in those runs, at most", "10 s", seconds(max(lags)),
               max(lags) <= 10)


def growth():
    """A sound channel takes one row for each run, however long. So a capture of ten minutes, with a
    datagram every 20 s for each channel, stands for each day."""
    with new_lab() as lab:
        host = start_host(lab)
        heads = [frames.udp(group, bytes(13))[:-13] for group in frames.groups(FIRST, CHANNELS)]
        path, sizes = host.folder / "record", []
        for day in range(4):
            capture = media.write_pcap(host.folder / "capture", (
                (day * 86400 + n * 20, head + media.rtp(n, b"x")) for n in range(31)
                for head in heads))
            host.ctl("watch", "--read", capture, "--silence", 30, "--record", path, "-f",
                     host.folder / "list")
            sizes.append(path.stat().st_size)
        assert {(each["watched_seconds"], each["availability"]) for each in host.json(
            "report", "--record", path, "--since", "2000-01-01")["channels"]} == {(4 * 600, 1)}
        daily = (sizes[-1] - sizes[0]) / 3
        yield ("The record of 10,000 named, sound channels, with a restart each day", "1 MB a day",
               f"{sizes[0] / 1e6:.2f} MB after the first day, and then {daily / 1e6:.2f} MB a day",
               max(sizes[0], daily) < 1e6)
