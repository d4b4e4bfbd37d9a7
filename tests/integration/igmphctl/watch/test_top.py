"""igmphctl top, in tmux and against real streams."""
import json
import re
import socket
import time

import pytest

import frames
from frames import ROUTER
from lab import G, IGMPHCTL, ROOT
from netns import wait_for
from terminal import Terminal
from watch_runner import broadcast

pytestmark = pytest.mark.crowded


@pytest.fixture
def streams(lab, host):
    """Two streams, of 200 and 100 packets a second, among sixty joined groups."""
    lab.far.ip(f"address add {ROUTER}/24 dev wire0")
    host.ctl("join", f"{G}+60")
    for group, interval, size in ("239.1.1.5", 0.005, 1222), ("239.1.1.7", 0.01, 97):
        lab.far.spawn(IGMPHCTL, "send", "-i", "wire0", "--count", 100000, "--interval", interval,
                      "--size", size, f"{group}:5000")
    tap = host.tap("eth0")
    wait_for(lambda: len({frame.dst for frame in tap.frames()}) == 2)
    return host


def test_once_gives_rates_within_5_percent(streams):
    sample = streams.json("top", "--once", "--interval", 3)
    first, second, *rest = sample["groups"]
    assert (first["group"], second["group"]) == ("239.1.1.5", "239.1.1.7")
    assert first["sources"] == [ROUTER]
    assert first["packets_per_second"] == pytest.approx(200, rel=0.05)
    assert first["bits_per_second"] == pytest.approx(200 * 1250 * 8, rel=0.05)
    assert second["bits_per_second"] == pytest.approx(100 * 125 * 8, rel=0.05)
    assert len(rest) == 58 and all(row["silent"] for row in rest) and sample["drops"] == 0
    assert streams.ctl("top", "--once", "--interval", 0.2).stdout.count("silent") == 58


def test_the_live_view_sorts_scrolls_resizes_and_follows_joins(streams):
    terminal = Terminal(streams, LC_ALL="C.UTF-8")
    terminal.showing("58 silent")
    lines = terminal.showing(r"^239.1.1.5:5000 +eth0 +(19\d|20\d) .*[▁-▇] .* now$").splitlines()
    assert "60 groups, 58 silent" in lines[0] and "drops: 0" in lines[0] and len(lines) == 24
    assert lines[2].startswith("239.1.1.5") and "silent" in lines[4]
    assert "\x1b[31m" in terminal("capture-pane", "-p", "-e")
    terminal("send-keys", "s", "s")
    assert terminal.showing("sort: group").splitlines()[2].startswith(G + " ")
    terminal("send-keys", "End")
    assert "239.1.1.60" in terminal.showing("40-60 of 60")
    terminal("resize-window", "-x", 120, "-y", 40)
    terminal.showing("24-60 of 60")
    streams.ctl("join", "239.2.2.2")
    terminal.showing("of 61")
    terminal("resize-window", "-x", 20, "-y", 3)
    terminal("send-keys", "q")
    terminal.showing("exit 0")


@pytest.mark.parametrize("interval", [1, 60])
def test_a_join_shows_within_3_s_on_many_links_whatever_the_interval(idle_host, interval):
    idle_host.ip(*(f"link add v{i} up type veth" for i in range(12)))
    terminal = Terminal(idle_host.start(f"[Interface v*]\nJoin={G}"),
                        "--interval", interval)
    terminal.showing("of 24", 60)
    idle_host.ctl("join", "v0", "239.2.2.2")
    terminal.showing("of 25", 3)


def sample_while(host, send, pause, *arguments):
    top = host.background("top", "--json", *arguments)
    while top.poll() is None:
        send()
        time.sleep(pause)
    return json.load(top.stdout)["groups"]


def test_once_calls_a_group_silent_only_after_3_s(host, wire):
    host.ctl("join", f"{G}+2")
    rows = sample_while(host, lambda: wire.send(frames.udp(G, b"x")), 2, "--interval", 0.1)
    assert {row["group"]: row["silent"] for row in rows} == {G: False, "239.1.1.2": True}


def test_a_batch_of_datagrams_counts_as_all_of_them(lab, host):
    lab.far.ip(f"address add {ROUTER}/24 dev wire0", "route add 224.0.0.0/4 dev wire0")
    host.ctl("join", G)
    sender = lab.far.socket(socket.AF_INET, socket.SOCK_DGRAM)
    sender.setsockopt(socket.IPPROTO_UDP, 103, 1400)  # UDP_SEGMENT
    [row] = sample_while(host, lambda: sender.sendto(bytes(14000), (G, 5000)), 0.02)
    assert row["packets_per_second"] >= 10
    assert row["bits_per_second"] == pytest.approx(row["packets_per_second"] * 1428 * 8)


def test_only_untagged_multicast_that_arrives_is_counted(host, wire):
    host.ctl("join", f"{G}+4")
    own = host.tap("eth0")

    def send():
        wire.send(frames.ethernet(frames.udp(G, b"x")[14:], vlan=0), frames.report("239.1.1.2"),
                  frames.ethernet(frames.udp("239.1.1.3", b"x")[14:], vlan=7))
        own.send(frames.udp("239.1.1.4", b"x"))

    assert [row["group"] for row in sample_while(host, send, 0.05) if not row["silent"]] == [G]


def test_no_color_and_a_terminal_without_utf8(streams):
    terminal = Terminal(streams, LC_ALL="C", NO_COLOR=1)
    assert terminal.showing(r"^239.1.1.5:5000 .*#").isascii()
    assert not re.search(r"\x1b\[3[0-8]", terminal("capture-pane", "-p", "-e"))


def test_ten_thousand_groups_are_all_counted(host, wire):
    wanted = frames.groups(G, 10000)
    host.ctl("join", f"{G}+10000")
    stream = [frames.udp(group, b"x") for group in wanted]
    with open(host.folder / "sample", "w+") as output:
        top = host.background("top", "--json", "--interval", 2, stdout=output)
        while top.poll() is None:
            wire.send(*stream)
        output.seek(0)
        sample = json.load(output)
    assert sample["drops"] == 0 and sum(not row["silent"] for row in sample["groups"]) == 10000


def test_a_missing_capability_and_a_missing_terminal_are_named(host):
    host.ctl("join", G)
    done = host.run("setpriv", "--bounding-set=-net_raw", IGMPHCTL, "-s", host.control, "top",
                    "--once", check=False)
    assert done.returncode == 1 and "CAP_NET_RAW" in done.stderr
    assert "needs a terminal" in host.refused("top")


def test_one_command_shows_by_name_which_channels_of_a_playlist_are_silent(lab, host):
    terminal = Terminal(host, "--join", "-f", ROOT / "tests/fixtures/lists/channels.m3u",
                        LANG="C.UTF-8")
    lab.stream("239.10.0.1", link="wire0", port=1234)
    screen = terminal.showing(r"^239.10.0.4:8000 +新闻 {18}eth0 .*silent")
    assert re.search(r"^239.10.0.1:1234 +Kanal Eins {12}eth0 (?!.*silent)", screen, re.M)
    terminal("send-keys", "q")
    terminal.showing("exit 0")
    wait_for(lambda: not host.members())


def test_silent_channels_stay_in_sight_among_many_that_flow(lab, host):
    groups = frames.groups(G, 60)
    playlist = host.folder / "list.m3u"
    playlist.write_text("".join(f"#EXTINF:0,A long name for the channel number {i}\n"
                                f"udp://@{group}:5000\n" for i, group in enumerate(groups)))
    lab.stream(*groups[:20], *groups[24:59], link="wire0", rate=10)
    terminal = Terminal(host, "--join", "-f", playlist)
    screen = terminal.showing("1-16 and 5 more of 60")
    assert re.findall(r"^([\d.]+):5000 +A long.* silent", screen, re.M) == [
        *groups[20:24], groups[59]]
    terminal("send-keys", "NPage")
    terminal.showing("17-32 and 5 more of 60")


def test_a_damaged_channel_stays_in_sight_with_its_loss(lab, host, wire):
    groups = frames.groups(G, 40)
    lab.stream(*groups[:-1], link="wire0", rate=10, size=1400)
    broadcast(lab, wire, groups[-1], rate=8, keeps=lambda n: n % 3)
    terminal = Terminal(host, "--join", f"{G}+40")
    screen = terminal.showing(rf"^{groups[-1]}:5000 +eth0 +\d+ +\S+ +[1-9]\d* +damaged ", 30)
    assert "0 silent, 1 damaged, 39 ok" in screen and "1-20 and 1 more of 40" in screen
    assert "\x1b[33m" in terminal("capture-pane", "-p", "-e")


def test_the_live_view_takes_the_names_of_a_reload_and_ends_at_its_timeout(host):
    (host.folder / "list").write_text(f"{G}:5000 News\n")
    host.reload("[Interface eth0]\nJoinFile=list")
    terminal = Terminal(host, "--timeout", 8)
    terminal.showing(f"^{G}:5000 +News ")
    (host.folder / "list").write_text(f"{G}:5002 Sport\n")
    host.ctl("reload")
    assert "News" not in terminal.showing(f"^{G}:5002 +Sport ")
    terminal.showing("exit 0")


def test_the_live_view_names_a_group_until_it_is_joined(host):
    host.ctl("join", G)
    terminal = Terminal(host, f"{G}+2")
    terminal.showing("of 1   not joined: 239.1.1.2   s sort")
    host.ctl("join", "239.1.1.2")
    terminal.showing("of 2   s sort")
