"""Groups as people keep them, and commands as people type them."""
import json
import os
import subprocess
import unicodedata

import pytest

from big_lists import multiplying_file
from frames import groups
from lab import G, IGMPHCTL, IGMPHD, ROOT, SANITIZED
from netns import wait_for
from streams import Receiver, await_flowing

LISTS = ROOT / "tests/fixtures/lists"
RESULTS = {
    "channels.m3u": "239.10.0.1 239.10.0.2 239.10.0.4 198.51.100.7@232.10.0.3",
    "channels.txt": "239.10.1.1 239.10.1.2 239.10.1.3-239.10.1.4",
    "camera.sdp": "192.0.2.5@239.10.2.1 198.51.100.5@239.10.2.1",
    "two-legs.sdp": "192.0.2.1@232.1.1.1 198.51.100.1@232.2.1.1",
    "audio.sdp": "239.100.0.0",
    "feeds.csv": "239.10.3.1 239.10.3.2 239.10.4.1 239.10.4.2",
    "feeds-no-header.csv": "239.10.3.1 239.10.4.1",
    "with-sources.csv": "239.10.5.2 198.51.100.7@232.10.5.1",
    "smcroute.conf": "239.10.6.0-239.10.6.3 198.51.100.7@232.10.6.1",
    "channels.json": "239.10.8.1 239.10.8.4 198.51.100.7@232.10.8.2",
    "feeds.xml": "239.10.7.1-239.10.7.2",
}

# Each has one oddity of lists in the wild: its channels, and the words of each note that it earns.
# ".1" stands for 233.252.0.1, and so on.
ODD_LISTS = {
    "markdown-sources.md": ["198.51.100.7@.1:5000 Depth"],
    "second-header-row.csv": ["198.51.100.7@.1:5000 Depth", ":2: skipped 1 row without a group"],
    "title-and-number-column.csv": ["198.51.100.7@.1 Depth"],
    "stray-quote.csv": [".1 One|.2 HD News|.3 Three|.4 Four, too|.5 Five"],
    "hash-cell.csv": [".1|.2:5000"],
    "backup-urls.txt": [".1:5000 News|.2:5000 News|.3:5000 Sport"],
    "one-bare-line.txt": [".1:5000 News|.2:5000 Sport|.3:5000"],
    "one-bare-line-refused.txt": [".1:5000 News|.2:5000 4K Nature|.3:5000"],
    "number-as-name.txt": [".1:5000 News|.2:5000 101"],
    "wide-comma.txt": [".1:5000 News|.2:5000 Sport"],
    "latin1-name.m3u": [".1:5000 Télé Zürich", "save the file as UTF-8"],
    "code-page.csv": [".1 £ódŸ TV", "read as Windows-1252"],
    "declared-encoding.xspf": [".1:5000 Новости"],
    "sources-then-pair.txt": ["198.51.100.7@.1:5000|203.0.113.7@.2"],
    "two-sources.m3u": ["198.51.100.7@.1:5000 News|198.51.100.8@.1:5000 News"],
    "source-subnet.csv": [".1:5000 Feed A|203.0.113.7@.2:5000 Feed B", "joined from any source"],
    "group-and-port.txt": [".1-.2:5000"],
    "dvblast.conf": [".1-.2:5000", ":1: skipped 1 entry that is not IPv4 multicast"],
    "playlist.xspf": [".1:5000 News|198.51.100.7@.2:5000 Sport"],
    "needless-note.sdp": [".1:5004 Stage .1:5004"],
    "ports.m3u": [".1:5000 News|.1:5002 Sport"],
    "extinf-comma-first.m3u": [".1:5000 News|.2:5000 Sport"],
    "pipe-command.m3u": [".1:5000 News|.2:5000 Sport"],
    "json-channels.json": [".1:5000 News|.2:5002 Sport"],
    "nmos-receiver.json": ["198.51.100.7@232.1.1.1:5000|203.0.113.7@232.1.1.2:5002"],
    "markup-in-first-cell.tsv": [".1:5000 <b>News</b>|.2:5000 Sport"],
    "dvblast-pidmap.conf": [".1:5000 Evening News"],
    "name-twice.m3u": [".1:5000 News|.1:5000 News HD"],
}


def dry_run(*arguments, status=0):
    done = subprocess.run([IGMPHCTL, "-s", "/nonexistent", "join", "--dry-run", *arguments],
                          capture_output=True, text=True, timeout=60)
    assert done.returncode == status, done.stderr
    return done


def entries(path, *options):
    return json.loads(dry_run("--json", "-f", path, *options).stdout)["entries"]


@pytest.mark.parametrize("name", RESULTS)
def test_each_file_gives_its_result_however_it_was_saved(folder, name):
    text = (LISTS / name).read_text()
    options = ["--format", "scan"] * name.endswith(".xml")
    forms = [(LISTS / name).read_bytes()]
    forms += [text.replace("\n", end).encode(encoding, "replace") for end, encoding in [
        ("\r\n", "utf-8-sig"), ("\r", "utf-16"), ("\n", "utf-16-be"), ("\r\n", "utf-32"),
        ("\n", "cp1251"), ("\n", "gbk")]]
    if name.endswith(".csv"):
        own = "," if name.startswith("with") else ";"
        forms += [text.replace(own, other).encode() for other in ",;\t|"]
    for form in forms:
        (path := folder / "list").write_bytes(form)
        assert " ".join(entry["groups"] for entry in entries(path, *options)) == RESULTS[name]


def channels(text):
    lines = (" ".join(line.replace("#", "").split()) for line in text.splitlines())
    return "|".join(lines).replace("233.252.0", "")


@pytest.mark.parametrize("name", ODD_LISTS)
def test_each_odd_list_gives_its_channels_and_no_needless_note(name):
    expected, *words = ODD_LISTS[name]
    done = dry_run("-f", LISTS / name)
    notes = done.stderr.splitlines()[1:]
    assert channels(done.stdout) == expected and len(notes) == len(words)
    assert all(word in note for word, note in zip(words, notes))


def test_the_format_scan_says_what_it_leaves_out(folder):
    (folder / "range").write_text("route 233.252.0.0/24 pid 1234x\n233.252.0.9 1080p")
    for path, expected, notes in [
        (LISTS / "port-after-space.txt", ".1:5001|.2:5002", [":2: skipped 1 unicast address"]),
        (LISTS / "nmos-receiver.json", "232.1.1.1-232.1.1.2", ["4 unicast", "2 groups' ports"]),
        (folder / "range", ".0|.9", ["2 groups' ports", ":1: skipped 1 range"]),
    ]:
        done = dry_run("--format", "scan", "-f", path)
        took, *said = done.stderr.splitlines()
        assert channels(done.stdout) == expected and took.endswith("without names")
        assert len(said) == len(notes) and all(note in line for note, line in zip(notes, said))


def test_json_past_a_limit_is_refused(folder):
    for text, limit in ('["' + "x" * (16 << 20), "16 MiB"), ("[" * 65 + "]" * 65, "limit of 64"):
        (folder / "list").write_text(text)
        assert limit in dry_run("-f", folder / "list", status=1).stderr


def test_a_typo_refuses_a_file_unless_its_line_may_be_skipped(folder):
    path = LISTS / "one-typo.txt"
    refusal = dry_run("-f", path, status=1).stderr
    assert "one-typo.txt:2: " in refusal and "--skip-bad" in refusal
    done = dry_run("--skip-bad", "-f", path)
    assert channels(done.stdout) == ".1:5000 News|.3:5000 Film"
    assert ":2: skipped 1 line with a mistake: rtp://233.252.0.25000: " in done.stderr
    (path := folder / "deep.xspf").write_text("<trackList>" * 65)
    assert "--skip-bad" not in (refusal := dry_run("-f", path, status=1).stderr)
    assert "limit of 64" in refusal
    assert dry_run("--skip-bad", "-f", path, status=1).stderr == refusal


@pytest.mark.skipif(SANITIZED, reason="the sanitizers need terabytes of address space")
@pytest.mark.parametrize("kind", ["csv", "sdp", "smcroute", "plain"])
def test_limits_are_checked_before_sources_are_multiplied_by_groups(folder, kind):
    (path := folder / "list").write_text(multiplying_file(kind))
    (config := folder / "conf").write_text("[Interface e0]\nJoinFile=list")
    commands = [[IGMPHCTL, "join", "--dry-run", "-f", path], [IGMPHD, "--check", "-c", config]]
    if kind == "plain":
        commands = [commands[0] + [f"--source={source}" for source in groups("10.0.0.1", 1024)]]
    for command in commands:
        done = subprocess.run(["prlimit", f"--as={200 << 20}", *command], capture_output=True,
                              text=True)
        assert done.returncode == 1 and "than the limit of" in done.stderr


def test_it_says_what_it_took_and_what_it_skipped():
    done = dry_run("-f", LISTS / "channels.m3u")
    assert "read as m3u; took 4 entries" in done.stderr and "# Kanal Eins" in done.stdout
    assert "channels.m3u:11: skipped 1 entry that is not IPv4 multicast" in done.stderr
    assert "smcroute.conf:4: skipped 1 route" in dry_run("-f", LISTS / "smcroute.conf").stderr
    assert "--format scan" in dry_run("-f", LISTS / "feeds.xml", status=1).stderr
    assert [e["name"] for e in entries(LISTS / "channels.txt")] == [
        "Channel 1 HD", "Documentaries, 4K", None]


def test_includes_are_followed_and_limited(folder):
    main, parts = folder / "smcroute.conf", folder / "d"
    parts.mkdir()
    main.write_text("include d/*.conf\ninclude d/*.none\n")
    (parts / "a.conf").write_text(f"mgroup from eth1 group {G}\n")
    assert entries(main) == [{"groups": G, "interface": "eth1", "name": None, "port": None}]
    (parts / "b.conf").write_text("\nmgroup from eth1 group 239.1.1\n")
    assert "b.conf:2: 239.1.1: " in dry_run("-f", main, status=1).stderr
    (parts / "b.conf").write_text("include *.conf\n")
    assert "deeper than the limit of 8" in dry_run("-f", main, status=1).stderr
    (parts / "b.conf").write_text("include a.conf\n" * 1024)
    assert "files than the limit of 1024" in dry_run("-f", main, status=1).stderr
    os.truncate(parts / "b.conf", 129 << 20)
    assert "limit of 128 MiB" in dry_run("-f", main, status=1).stderr
    (parts / "b.conf").unlink()
    os.mkfifo(parts / "b.conf")
    assert "not a regular file" in dry_run("-f", main, status=1).stderr


def test_a_file_is_all_or_nothing_across_interfaces(lab, host):
    path = LISTS / "smcroute.conf"
    for options in [], ["--hold"]:
        assert "unknown interface eth1" in host.refused("join", *options, "-f", path)
        wait_for(lambda: not host.members())
    lab.cable(host, "eth1", "wire1", "198.51.100.10", "02:00:00:00:00:11")
    assert "skipped 1 group for other interfaces" in host.ctl("join", "eth0", "-f", path).stderr
    assert "not joined on eth1" in host.refused("leave", "-f", path) and len(host.members()) == 4
    host.ctl("leave", "--all", "-f", path)
    holder = host.background("join", "--hold", "-f", path)
    assert "holding until interrupted" in holder.stdout.readline()
    host.kill()
    host.start()
    for name, group in ("eth0", "239.10.6.0"), ("eth1", "232.10.6.1"):
        assert wait_for(lambda: host.members(name).get(group))["held_by"]["client"] == 1
    holder.terminate()
    assert holder.wait() == 0
    host.ctl("join", "-f", path)
    host.ctl("leave", "-f", path)
    wait_for(lambda: not host.members() and not host.members("eth1"))


def test_both_feeds_of_a_row_arrive_and_join_file_follows_the_file(lab, switched):
    feeds = switched.folder / "feeds.csv"
    feeds.write_text("239.1.1.1;5000;239.2.1.1;5000\n")
    host = switched.start("[Interface eth0]\nDeliver=yes\nJoinFile=feeds.csv")
    receivers = {group: Receiver.bound(host, group) for group in (G, "239.2.1.1")}
    await_flowing(lab.stream(*receivers), receivers)
    feeds.write_text(f"#EXTM3U\nudp://@{G}:5000\nhttp://radio.example/\n")
    reply = host.json("reload")
    assert reply["left"] == 1 and "feeds.csv:3: skipped 1 entry" in reply["notes"][0]
    feeds.write_text("#EXTM3U\nudp://@239.1.1:5000\n")
    assert "igmphd.conf:3: JoinFile=: " in (said := host.refused("reload")) and "csv:2: " in said
    feeds.chmod(0)
    assert "Permission denied; the service " in host.refused("reload")
    assert list(host.members()) == [G]
    host.reload(f"[Interface eth0]\nJoinFile=scan:{LISTS}/feeds.xml\n"
                f"JoinFile={LISTS}/smcroute.conf")
    assert len(host.members()) == 6


def width(text):
    return sum(2 if unicodedata.east_asian_width(c) == "W" else 1 for c in text)


def test_names_stay_text_and_line_up(lab, host):
    playlist = host.folder / "list.m3u"
    playlist.write_bytes("#EXTINF:0,新闻\nudp://@239.1.1.1:1\n#EXTINF:0,a\x1b[2Jb\n".encode()
                         + b"udp://@239.1.1.2:1\n#EXTINF:0,caf\xe9\nudp://@239.1.1.3:1\n")
    lab.stream(G, link="wire0", port=1)
    rows = host.ctl("top", "--once", "--join", "-f", playlist).stdout.splitlines()[1:4]
    assert [(row.split()[1], "silent" in row) for row in rows] == [
        ("新闻", False), ("a\\x1b[2Jb", True), ("café", True)]
    assert len({width(row.split("eth0")[0]) for row in rows}) == 1
    wait_for(lambda: not host.members())
    host.ctl("join", "239.9.9.9")  # so that the interface is active already
    monitor = host.background("monitor", "-f", playlist)
    monitor.stdout.readline()
    host.ctl("join", G, "239.1.1.2", "239.1.1.3")
    assert "新闻" in monitor.stdout.readline()
    assert [row["name"] for row in host.json("list", "-f", playlist)] == [
        "新闻", "a\x1b[2Jb", "café"]
    rows = host.ctl("list", "-f", playlist).stdout.splitlines()[1:]
    assert len({width(row.split("runtime")[0]) for row in rows}) == 1 and "\x1b" not in rows[1]


def test_ports_and_urls_work_wherever_a_group_does(host):
    host.ctl("join", "eth0", f"{G}:5000", "udp://@239.1.1.2:1", "http://r.example/udp/239.1.1.3:1")
    assert list(host.members()) == [G, "239.1.1.2", "239.1.1.3"]
    assert len(host.json("show", "groups", f"rtp://{G}")) == 1
    recv = host.background("recv", "--count", 1, "--timeout", 20, "eth0", f"udp://@{G}:5000")
    recv.stderr.readline()
    host.ctl("send", "eth0", f"rtp://{G}:5000", "hello")
    assert recv.communicate()[0].endswith(" 5 hello\n")


def test_each_slip_is_met_with_its_cause_and_the_right_form(host):
    for arguments, cause in [
        ("join eth0 channels.txt", "needs -f, as in: -f channels.txt"),
        ("list channels.m3u", "needs -f"),
        (f"join eth0,eth1 {G}", "one request takes one interface"),
        (f"join -i eth0,eth1 {G}", "one request takes one interface"),
        (f"join eth0 10.0.0.1 {G}", f"write 10.0.0.1@{G}"),
        (f"join eth0:1 {G}", "the label of an address, not an interface; use eth0"),
        (f"join {G}/64", f"is a TTL, as in SDP, write just {G}"),
        (f"join eth0 {G} - 239.1.1.9", "without spaces, as in 239.1.1.1-239.1.1.9\n"),
        ("join ff02::1", "IPv4 only"),
    ]:
        assert cause in host.refused(*arguments.split())
    assert host.refused("join", "--delivr", G, status=2).endswith(
        "did you mean --deliver?\nTry 'igmphctl join --help'.\n")
    assert host.ctl("version").stdout == host.ctl("--version").stdout
    for verb in "join", "leave":
        host.ctl(verb, "224.0.0.1", "239.5.5.5")
    assert not host.members()


def test_wait_waits_for_groups_that_already_had_a_holder(host):
    host.reload(f"[Interface eth0]\nReportRate=20\nJoin={G}+40")
    host.ctl("join", "--wait", f"{G}+40")
    assert host.status()["unreported"] == 0
    host.ctl("leave", G)
    assert f"released {G}, runtime hold; 1 still held" in host.log() and ": left" not in host.log()


def test_check_and_reload_mention_what_may_be_a_mistake(host):
    drop_ins = host.folder / "igmphd.conf.d"
    drop_ins.mkdir()
    (drop_ins / "tv.cfg").write_text("")
    (drop_ins / "a.conf").write_text("[Interface eth0]\nProtocol=2\nRefreshInterval=60s\n")
    (drop_ins / "a.conf").chmod(0o600)
    host.config.write_text("[Interface eht0]\n")
    checked, reloaded = host.run(*host.command, "--check").stdout, host.ctl("reload").stdout
    for note in ("no link is named eht0", "tv.cfg: ignored", "Protocol changes from v1 to v2",
                 "eth0: RefreshInterval changes from 0 to 60"):
        assert note in checked and note in reloaded
    assert "a.conf: the service runs as the user igmphd, who may not read it" in checked
    assert "changes" not in host.ctl("reload").stdout
