"""Acknowledged requests survive crashes, damage and a full disk."""
import random
import shutil
import threading

import pytest

import frames
from lab import G, ROOT, Connection, entries


def holders(host, name="eth0"):
    return {group: row["holders"] for group, row in host.members(name).items()}


def test_kill_at_any_instant_keeps_what_was_acknowledged(host):
    dice, held = random.Random(1), set()
    for _ in range(8):
        killer = threading.Timer(dice.uniform(0.01, 0.15), host.process.kill)
        with Connection(host.control) as connection:
            killer.start()
            while True:
                unsure = dice.choice(frames.groups(G, 30))
                try:
                    reply = connection.call("Leave" if unsure in held else "Join", groups=[unsure])
                except ConnectionError:
                    break
                if reply is None:
                    break
                assert "error" not in reply
                held ^= {unsure}
        killer.join()
        host.kill()
        restored = holders(host.start())
        assert set(restored) ^ held <= {unsure} and set(restored.values()) <= {1}
        held = set(restored)
        assert host.filter() == (entries(*held) if held else set())


def test_entries_of_a_crashed_daemon_are_adopted_or_removed(idle_host):
    host = idle_host.start("[Interface eth0]\nJoin=239.2.2.2")
    host.ip("maddress add 01:00:5e:04:04:04 dev eth0")
    host.ctl("join", G, "239.4.4.4")
    host.connect().call("Join", groups=["239.3.3.3"], hold=True)
    host.kill()
    assert host.filter() == entries(G, "239.2.2.2", "239.3.3.3", "239.4.4.4")
    assert host.start("").filter() == entries(G, "239.4.4.4")
    host.kill()
    host.ip("link set eth0 down", "link set eth0 name other0")
    assert host.start().filter("other0") == {"01:00:5e:04:04:04"}


def test_the_file_grows_by_the_request_and_is_compacted(host):
    host.ip("link set eth0 down")
    state = host.runtime / "state"
    scattered = " ".join(frames.groups("239.0.0.0", 80000)[::2])
    host.call("Join", interface="eth0", groups=[scattered])
    size = state.stat().st_size
    host.call("Join", interface="eth0", groups=["239.9.9.9"], deliver=True)
    assert state.stat().st_size == size + 44
    host.call("Join", interface="eth0", groups=["239.9.9.8+3"])
    host.call("Leave", interface="eth0", groups=[scattered])
    assert state.stat().st_size < 1000
    host.kill()
    assert holders(host.start()) == {"239.9.9.8": 1, "239.9.9.9": 2, "239.9.9.10": 1}
    assert [row["deliver"] for row in host.members().values()] == [False, True, False]


def test_a_torn_tail_is_dropped(host):
    host.ctl("join", G)
    host.kill()
    with open(host.runtime / "state", "ab") as state:
        state.write(b"\0\0\0\1\0\0")
    assert holders(host.start()) == {G: 1} and "torn tail" in host.log()
    host.ctl("join", G)
    host.kill()
    assert holders(host.start()) == {G: 2} and "torn" not in host.log()


@pytest.mark.parametrize("kind, content", [("corrupt", b"junk" * 30),
                                           ("newer", b"igmphd state 3\nfrom the future")])
def test_an_unreadable_file_is_set_aside_and_never_overwritten(idle_host, kind, content):
    idle_host.runtime.mkdir()
    for number in 1, 2:
        (idle_host.runtime / "state").write_bytes(content + bytes([number]))
        assert f"set aside as state.{kind}.{number}" in idle_host.start().log()
        idle_host.ctl("join", G)
        idle_host.stop()
    for number in 1, 2:
        assert (idle_host.runtime / f"state.{kind}.{number}").read_bytes()[:-1] == content
    assert (idle_host.runtime / f"state.{kind}.1").read_bytes()[-1] == 1


def test_what_stands_before_the_damage_is_kept(host):
    host.ctl("join", G)
    size = (host.runtime / "state").stat().st_size
    host.ctl("join", "239.2.2.2")
    host.stop()
    with open(host.runtime / "state", "r+b") as state:
        state.seek(size + 40)
        state.write(b"\0")
    assert f"corrupt at byte {size}" in host.start().log()
    host.kill()
    assert holders(host.start()) == {G: 1}


def test_a_full_disk_refuses_the_request_and_changes_nothing(idle_host, wire):
    host = idle_host
    host.runtime.mkdir()
    host.run("mount", "-t", "tmpfs", "-o", "size=12k", "tmpfs", host.runtime)
    host.cleanup.callback(host.run, "umount", "-l", host.runtime)
    host.start().ctl("join", "--wait", G)
    (host.runtime / "filler").write_bytes(bytes(4096))
    many = frames.groups("239.2.0.0", 2000)[::2]
    assert "No space left on device" in host.refused("join", *many)
    assert holders(host) == {G: 1} and host.filter() == entries(G) and wire.reported() == {G}
    connection = host.connect()
    joins = 1
    while "error" not in connection.call("Join", groups=[G]):
        joins += 1
    assert "No space left on device" in host.refused("leave", G)
    host.kill()
    assert holders(host.start()) == {G: joins}
    (host.runtime / "filler").unlink()
    host.ctl("leave", "--all")
    assert host.filter() == set()


def test_a_version_1_file_opens_whole(idle_host):
    idle_host.runtime.mkdir()
    shutil.copy(ROOT / "tests/fixtures/state-v1", idle_host.runtime / "state")
    host = idle_host.start()
    assert holders(host) == {G: 2, "239.1.1.3": 1, "239.2.2.2": 1, "239.3.3.3": 1}
    assert [group for group, row in host.members().items() if row["deliver"]] == ["239.2.2.2"]
    assert holders(host, "gone0") == {"239.5.5.5": 1} and "set aside" not in host.log()
