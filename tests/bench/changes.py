"""Changes of many memberships, and how long other clients wait meanwhile. Each function yields
(what, target, measured, met)."""
import contextlib
import random
import subprocess
import threading
import time

from compare import seconds
from contenders import MILLION, SHAPES
from lab import Connection
from rig import FIRST, Rig, add_links, frames, netns, new_lab


@contextlib.contextmanager
def asking_status(host):
    """Calls Status every 2 ms on a new connection, and gives a list that fills with the waits."""
    waits, done = [], threading.Event()

    def ask():
        while not done.wait(0.002):
            start = time.monotonic()
            with Connection(host.control) as connection:
                connection.send("Status")
                connection.socket.recv(1)
                waits.append(time.monotonic() - start)

    asker = threading.Thread(target=ask)
    asker.start()
    try:
        netns.wait_for(lambda: waits, pause=0.001)
        yield waits
    finally:
        done.set()
        asker.join()


def status_row(during, waits, beside=""):
    return (f"`status` during {during}", "50 ms", f"{seconds(max(waits))} at worst{beside}",
            max(waits) <= 0.05)


def responsiveness():
    for shape, kind in SHAPES.items():
        contender = kind(MILLION)
        with new_lab() as lab:
            rig = Rig(lab, contender.last)
            contender.prepare(rig.host)
            with asking_status(rig.host) as waits:
                rig.time_until_last_report(contender.join)
                assert rig.host.background("list", "--json", stdout=subprocess.DEVNULL).wait() == 0
                time.sleep(5)
                rig.query_round()
                contender.leave()
        yield status_row(f"a join, `list --json`, round and leave of 2^20, {shape}", waits)


def timed_with_status(host, action):
    with asking_status(host) as waits:
        start = time.monotonic()
        action()
        return time.monotonic() - start, waits


def reloads():
    for count in 50, 320:
        with new_lab() as lab:
            host = lab.host()
            add_links(lab, host, count)
            host.start()
            texts = [f"[Interface e*]\nJoin=239.{second}.0.0+1000" for second in (1, 2)]
            first, waits = timed_with_status(host, lambda: host.reload(texts[0]))
            second, more = timed_with_status(host, lambda: host.reload(texts[1]))
        yield status_row(f"reloads that join, then replace, 1,000 groups on each of {count} links",
                         waits + more, f"; they take {seconds(first)} and {seconds(second)}")
    with new_lab() as lab:
        host = lab.host()
        add_links(lab, host, 200)
        host.start()
        scattered = " ".join(frames.groups(FIRST, 600000)[::2])
        host.config.write_text(f"[Interface e*]\nJoin={scattered}")
        took, waits = timed_with_status(host, lambda: host.refused("reload"))
        peak = int(host.proc_status("VmHWM")) / 1024
    yield status_row("a refused reload of 300,000 scattered groups on 200 links", waits,
                     f"; it takes {seconds(took)} and {peak:.0f} MiB")


def holds():
    def singly(count):
        groups = frames.groups(FIRST, 2 * count)[::2]
        random.Random(1).shuffle(groups)
        with new_lab() as lab:
            host = Rig(lab, FIRST).host.start("[Interface eth0]")
            connection = host.connect()

            def call_for_each(method):
                for group in groups:
                    assert "error" not in connection.call(method, groups=[group], hold=True)

            return [timed_with_status(host, lambda: call_for_each(method))
                    for method in ("Join", "Leave")]

    for what, (few, _), (many, waits) in zip(("Take", "Release"), singly(4000), singly(40000)):
        yield (f"{what} 40,000 client holds one by one", "12x the time of 4,000; `status` in 50 ms",
               f"{seconds(many)}, {many / few:.1f}x; {seconds(max(waits))} at worst",
               many <= 12 * few and max(waits) <= 0.05)


def start_after_crash(host):
    host.kill()
    start = time.monotonic()
    host.start()
    return time.monotonic() - start


def wide_leaves():
    """Leaves that name far more than they find, and one that finds 1,024 sources in each group."""
    def by_source(count):
        return [f"{source}@224.0.0.0/4" for source in frames.groups("10.0.0.1", count)]

    for what, leaves in [("`leave --all` of 500 items `SOURCE@224.0.0.0/4`", [by_source(500)]),
                         ("`leave --all` of 20,000 such items", [by_source(20000)]),
                         ("400 `leave --all` that release nothing", [["239.0.0.0/12"]] * 400)]:
        with new_lab() as lab:
            host = Rig(lab, FIRST).host.start("[Interface eth0]\nProtocol=v3\nJoin=239.0.0.0/12")
            host.ctl("join", "--wait", "10.0.0.1@232.1.1.1")
            usual = start_after_crash(host)
            took, waits = timed_with_status(host, lambda: [
                host.call("Leave", groups=groups, all=True) for groups in leaves])
            start = start_after_crash(host)
        yield status_row(f"{what}, beside 2^20 groups", waits,
                         f"; {seconds(took)} in all, and the next start takes {seconds(start)} "
                         f"({seconds(usual)} without)")
    with new_lab() as lab:
        host = Rig(lab, FIRST).host.start("[Interface eth0]\nProtocol=v3")
        host.call("Join", groups=[f"{source}@232.1.0.0/20"
                                  for source in frames.groups("10.0.0.1", 1024)])
        took, waits = timed_with_status(host, lambda: host.ctl("leave", "--all", "232.1.0.0/20"))
        assert host.status()["pairs"] == 0
    yield status_row("`leave --all 232.1.0.0/20` with 1,024 sources to a group", waits,
                     f"; it takes {seconds(took)}")


def sorting():
    numbers = list(range(8000))
    random.Random(1).shuffle(numbers)
    with new_lab() as lab:
        host = Rig(lab, FIRST).host.start()
        connection = host.connect()

        def call(method, **parameters):
            assert "error" not in connection.call(method, **parameters)

        for number in numbers:
            first = f"{225 + number % 10}.{number // 10 % 200}.{number // 2000 * 8}.0"
            call("Stage", groups=[" ".join(frames.groups(first, 2000)[::-2])])
        took, waits = timed_with_status(host, lambda: call("Leave", all=True))
    yield status_row("the sorting of 8 million staged ranges", waits, f"; it takes {seconds(took)}")


def history():
    with new_lab() as lab:
        host = Rig(lab, FIRST).host.start()
        host.ip("link set eth0 down")
        host.ctl("join", "eth0", "238.0.0.1")
        for verb in ["join", "leave"] * 100:
            host.ctl(verb, "eth0", "239.0.0.0/12")
        took = start_after_crash(host)
    yield "Start after 100 joins and leaves of 2^20", "100 ms", seconds(took), took <= 0.1
