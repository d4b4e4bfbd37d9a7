"""igmphctl save, and the key by which a configuration delivers single groups."""
import shutil

import pytest

import frames
from doctor_runner import WITHOUT_CAPTURE
from lab import G, IGMPHCTL
from manager import Manager
from netns import wait_for
from streams import Receiver, await_flowing, losses

S, OTHER = frames.ROUTER, "239.1.1.2"
V3 = "[Interface eth0]\nProtocol=v3\n"


def saved(host):
    return host.folder / "igmphd.conf.d/saved.conf"


def reboot(host):
    host.stop()
    shutil.rmtree(host.runtime)
    return host.start()


def picture(host):
    return [(row["interface"], row["group"], row["sources"], row["deliver"])
            for row in host.json("list")]


def test_saved_joins_arrive_after_a_reboot_with_their_sources_and_delivery(lab, switched):
    host = switched.start(V3)
    for command in (f"--deliver {S}@{G}", f"10.0.0.9@{G} {OTHER}", OTHER,
                    "--allow-missing later0 239.5.0.0/18"):
        host.ctl("join", *command.split())
    before = picture(host)
    holder = host.background("join", "--hold", "239.7.7.7")
    holder.stdout.readline()
    said = host.ctl("save", umask=0o077).stdout
    assert f"saved 16387 groups in {saved(host)}\nTo undo this, remove that file" in said
    assert [path.stat().st_mode & 0o777 for path in (saved(host).parent, saved(host))] == [
        0o755, 0o644]
    holder.terminate()
    holder.wait()
    assert picture(reboot(host)) == before and host.kernel_sources("eth0") == {(S, G)}
    unwanted = Receiver.bound(host, OTHER)
    await_flowing(lab.stream(G, OTHER), {"delivered": Receiver.bound(host, G),
                                         "captured": Receiver.capturing(host, "eth0", OTHER)})
    assert not unwanted.numbers
    saved(host).unlink()
    host.ctl("reload")
    assert not host.members()


def test_it_only_adds_to_what_was_saved_and_says_how_to_take_that_back(host):
    assert "no runtime joins" in host.ctl("save").stdout
    host.ctl("join", G)
    assert host.ctl("save", "--dry-run").stdout == f"[Interface eth0]\nJoin={G}\n"
    assert not saved(host).parent.exists()
    host.ctl("save")
    first = saved(host).read_text() + "ReportRate=99 # mine"
    saved(host).write_text(first, "utf-16")
    assert "has every runtime join already" in host.ctl("save").stdout
    reboot(host).ctl("join", "--deliver", G)
    host.ctl("join", OTHER)
    host.ctl("join", "--allow-missing", "later0", G)
    assert "remove the lines from 7 on" in host.ctl("save", "eth0").stdout
    assert saved(host).read_text() == (
        f"{first}\n\n[Interface eth0]\nJoin={OTHER}\nJoinDeliver={G}\n")
    assert first.count("\n") == 5 and host.json("save")["added"] == 1


def test_saves_at_the_same_time_lose_nothing(host):
    names = [f"later{i}" for i in range(8)]
    for name in names:
        host.ctl("join", "--allow-missing", name, G)
    assert [save.wait() for save in [host.background("save", name) for name in names]] == [0] * 8
    assert [row[0] for row in picture(reboot(host)) if row[1] == G] == names


def test_a_save_that_fails_or_would_stop_the_next_start_changes_nothing(host):
    host.reload("[Daemon]\nMaxMemberships=1000")
    host.ctl("join", "239.2.0.0+600")
    host.ctl("save")
    before = saved(host).read_text()
    host.ctl("leave", "--all")
    host.ctl("join", "239.3.0.0+600")
    assert "past MaxMemberships=1000; nothing was saved" in host.refused("save")
    host.reload("")
    command = IGMPHCTL, "-s", host.control, "save"
    full = host.run("sh", "-c", 'trap "" XFSZ; exec "$@"', "sh", "prlimit",
                    f"--fsize={len(before) + 5}", *command, check=False)
    assert full.returncode == 1 and "File too large" in full.stderr
    saved(host).parent.chmod(0o555)
    assert "run it as root" in host.run(*WITHOUT_CAPTURE, *command, check=False).stderr
    saved(host).parent.chmod(0o755)
    for name in "a#b", "a*":
        host.ctl("join", "--allow-missing", "-i", name, G)
        assert f"can name the interface {name}" in host.refused("save")
        host.ctl("leave", "--all", "-i", name)
    assert saved(host).read_text() == before and list(saved(host).parent.iterdir()) == [saved(host)]
    saved(host).unlink()
    saved(host).symlink_to("/dev/null")
    assert "not a regular file" in host.refused("save") and saved(host).is_symlink()


@pytest.mark.slow
@pytest.mark.parametrize("slice_size", [None, 1])
def test_no_way_of_configuring_delivery_loses_a_datagram_to_another(lab, idle_host, slice_size):
    """There is no switch, as a Linux bridge itself loses some when a group's filter mode flips."""
    idle_host.slice_size = slice_size
    manager, rest = Manager(idle_host), "Join=239.9.0.0+900\n"
    host = manager.start(V3)
    host.ctl("join", "--deliver", G)

    def change():
        host.ctl("save")
        host.ctl("reload")
        host.ctl("leave", G)
        saved(host).unlink()
        for config in (f"Deliver=yes\nJoin={G}", f"JoinDeliver=239.0.0.0+900 {S}@{G}",
                       f"Deliver=yes\nJoin={G}", f"{rest}JoinDeliver={G}",
                       f"Deliver=yes\nJoin={S}@{G}", f"JoinDeliver={G}"):
            host.reload(V3 + config)
        manager.hand_over()
        manager.start()
        host.kill()
        manager.start(V3 + "Jion=1")

    source = lab.stream(G, link="wire0", rate=1000)
    assert losses(source, {G: Receiver.bound(host, G)}, change, 1) == {G: 0}
    host.reload(f"{V3}Join={G}")
    wait_for(lambda: G not in host.kernel_groups("eth0"))


def test_delivered_groups_count_against_the_limit_as_they_will_be_afterwards(idle_host):
    host = idle_host.start("[Interface later0]\nJoinDeliver=239.2.0.0+30000")
    host.reload("[Interface later0]\nJoinDeliver=239.3.0.0+30000")
    host.ctl("join", "--deliver", "later0", "239.4.0.0+2000")
    host.config.write_text("[Interface later0]\nJoinDeliver=239.3.0.0+31000")
    assert "33000 delivered groups" in host.refused("reload")
    host.stop()
    assert host.start().status("later0")["delivered"] == 32000
    assert "[over-limit]" in host.ctl("doctor", status=1).stdout
    host.ctl("leave", "--all")
    wait_for(lambda: host.status("later0")["delivered"] == 31000)
