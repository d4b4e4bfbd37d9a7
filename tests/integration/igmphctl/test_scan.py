"""scan, behind a real bridge."""
import json
import os
import re
import signal
import struct
import subprocess

import pytest

import frames
import media
import mpegts
from headend import Repeating, broadcast, sap, sdp, television
from lab import G, IGMPHCTL, ROOT
from netns import wait_for
from streams import Receiver, losses
from switch import Switch
from watch_runner import Watch, fetch

V3 = "[Interface eth0]\nProtocol=v3\n"
A, B = "198.51.100.7", "198.51.100.8"


@pytest.fixture
def scanner(switched):
    return switched.start(V3)


def notes(results):
    return {note["id"] for note in results["notes"]}


def urls(results):
    return {channel["url"]: channel["name"] for channel in results["channels"]}


def read_back(host, path):
    done = host.ctl("--json", "join", "--dry-run", "-f", path)
    assert "skipped" not in done.stderr
    return {(entry["groups"], entry["port"], entry["name"])
            for entry in json.loads(done.stdout)["entries"]}


def scrambled(payload):
    packets = (payload[at:at + 188] for at in range(0, len(payload), 188))
    return b"".join(p[:3] + bytes([p[3] | 0x80]) + p[4:] if mpegts.pid_of(p) in (256, 257) else p
                    for p in packets)


def test_every_stream_is_found_and_named_and_the_playlist_gives_them_back(lab, scanner):
    numbers = range(200)
    two = mpegts.by_hand([(0, mpegts.pat({1: 4096, 2: 4097})),
                          (4096, mpegts.pmt(1, (mpegts.VIDEO, 256))),
                          (4097, mpegts.pmt(2, (mpegts.VIDEO, 257))),
                          (mpegts.SDT_PID, mpegts.sdt({1: b"One", 2: b"Two"}))], [256, 257], 0.8)
    fec = struct.pack("!HHIIBBBB", 1, 0, 0x80000000, 0, 0, 5, 5, 0)
    broadcast(lab, {
        "239.1.1.1": television("News"),
        ("239.1.1.1", 1234): [scrambled(payload) for payload in television("Film")],
        "239.1.1.3": television('a="b",<c>', in_rtp=True),
        ("239.1.1.3", 5001): [b"\x80\xc8\0\1ssrc"],
        ("239.1.1.3", 5002): [media.rtp(n, b"parity") for n in numbers],
        "239.1.1.5": [media.rtp(n, b"picture") for n in numbers],
        ("239.1.1.5", 5002): [media.rtp(n, b"sound") for n in numbers],
        ("239.1.1.5", 5004): [media.rtp(n, fec) for n in numbers],
        "239.1.1.7": [payload for _, payload in mpegts.datagrams(two)],
        ("239.1.1.9", 5000, A): television("Main"), ("239.1.1.9", 5000, B): television("Spare"),
        ("239.1.1.11", 7, A): [b"tick"], ("239.1.1.11", 7, B): [b"tock"],
        "239.1.2.1": television("Outside")})
    path = scanner.folder / "found.m3u"
    results = scanner.json("scan", "eth0", "-o", path, "239.1.1.0/24")
    assert [media.pick(c, "url", "name", "kind", "scrambled") for c in results["channels"]] == [
        ("udp://@239.1.1.1:1234", "Film", "ts", True),
        ("udp://@239.1.1.1:5000", "News", "ts", False),
        ("rtp://@239.1.1.3:5000", 'a ="b",<c>', "rtp-ts", False),
        ("rtp://@239.1.1.5:5000", None, "rtp", None),
        ("rtp://@239.1.1.5:5002", None, "rtp", None),
        ("udp://@239.1.1.7:5000", "One / Two", "ts", False),
        (f"udp://{A}@239.1.1.9:5000?sources={A}", "Main", "ts", False),
        (f"udp://{B}@239.1.1.9:5000?sources={B}", "Spare", "ts", False),
        ("udp://@239.1.1.11:7", None, "udp", None)]
    assert 0.1 < results["channels"][1]["bits_per_second"] / (40 * 1344 * 8) < 1.2
    assert not results["interrupted"] and not notes(results) & {"flooding", "limit-untested"}
    assert read_back(scanner, path) == {
        ("@".join(filter(None, [c["source"], c["group"]])), c["port"], c["name"])
        for c in results["channels"]}
    assert re.search(r"# ts, \d+kbit/s, scrambled\n#EXTINF:-1,Film\n", path.read_text())
    assert not scanner.members() and scanner.log().count("eth0: ") == 1
    wait_for(lambda: not any(group.startswith("239.") for group in lab.mdb("p10")))


@pytest.mark.parametrize("in_rtp", [False, True], ids=["udp", "rtp"])
@pytest.mark.slow
def test_ffmpeg_and_vlc_play_what_was_found_from_its_source(lab, scanner, in_rtp):
    def film(size):
        packets = mpegts.encode(f"-f lavfi -i testsrc2=s={size}:r=25 -g 5", 20)
        return [payload for _, payload in mpegts.datagrams(mpegts.paced(packets), in_rtp)]

    broadcast(lab, {("232.1.1.1", 5000, A): film("96x64"), ("232.1.1.1", 5000, B): film("64x48")})
    scanner.ip("route add default dev eth0")
    playlist = scanner.ctl("scan", "--source", A, "232.1.1.0/30").stdout
    [url] = [line for line in playlist.splitlines() if not line.startswith("#")]
    assert scanner.run("ffprobe", "-v", "quiet", "-analyzeduration", "500k", "-show_entries",
                       "stream=width", "-of", "csv=p=0", url).stdout.split()[0].strip(",") == "96"
    (path := scanner.folder / "found.m3u").write_text(playlist)
    vlc = scanner.spawn("unshare", "--map-user=1000", "vlc", "-I", "dummy", "-V", "dummy", "-vv",
                        "--ignore-config", "--no-dbus", path, stderr=subprocess.PIPE, text=True,
                        errors="replace", env={**os.environ, "HOME": str(scanner.folder)})
    assert "96x64" in next(line for line in vlc.stderr if "original format sz" in line)
    assert A in {row.get("src") for table in json.loads(lab.far.run("bridge", "-j", "mdb").stdout)
                 for row in table["mdb"]}


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.slow
def test_a_default_bridge_keeps_snooping_and_bystanders_lose_nothing(lab, version):
    """It has room for less than the range, and goes on for two seconds after a leave."""
    lab.strict_switch(version)
    lab.far.ip("link set br0 type bridge mcast_hash_max 1024")
    host = lab.station(10).start(f"[Interface eth0]\nProtocol=v{version}\nJoinDeliver=239.1.0.77")
    lab.far.run("bridge", "link", "set", "dev", "p10", "mcast_flood", "off")
    channels = frames.groups("239.1.2.0", 30) + ["239.1.0.0", "239.1.3.99", "239.1.5.255"]
    broadcast(lab, {group: television(group[6:]) for group in channels})
    own = ["239.1.0.77", "239.1.0.78", "239.9.9.9"]
    results, joined = {}, []
    Repeating(lab, 4, lambda: joined.append(len(lab.mdb("p10") & set(channels))))
    with host.kernel_join(own[1]), host.kernel_join(own[2]):
        assert set(losses(lab.stream(*own, rate=50), {g: Receiver.bound(host, g) for g in own},
                          lambda: results.update(host.json("scan", "--max-bits", "4M", "eth0",
                                                           "239.1.0.0-239.1.5.255")),
                          afterwards=2.5).values()) == {0}
    assert {c["group"]: c["name"] for c in results["channels"]} == {
        **{group: group[6:] for group in channels}, own[0]: None, own[1]: None}
    assert max(joined) < 25 and "flooding" not in notes(results)
    assert '"mcast_snooping":1' in lab.far.run("ip", "-d", "-j", "link", "show", "br0").stdout


@pytest.mark.slow
def test_memberships_on_the_port_do_not_expire_while_leaves_hold_the_queries_off(lab):
    lab.strict_switch(2)
    lab.far.ip("link set br0 type bridge mcast_query_interval 400 mcast_membership_interval 1800")
    host = lab.station(10).start(V3)
    host.sysctl("ipv4/conf/eth0/igmpv2_unsolicited_report_interval", 20)
    wait_for(lambda: (host.status()["querier"] or {}).get("interval"), timeout=30)
    with host.kernel_join("239.9.9.9"):
        assert losses(lab.stream("239.9.9.9", rate=20), {"own": Receiver.bound(host, "239.9.9.9")},
                      lambda: host.ctl("scan", "eth0", "--rate", 20, "--dwell", 0.2, "--timeout",
                                       25, "239.1.0.0/16", status=1)) == {"own": 0}


def test_streams_that_come_unasked_are_listed_and_never_joined(lab, host, wire):
    host.reload(V3)
    broadcast(lab, {G: television("In"), "239.7.7.7": television("Out"),
                    "224.0.0.251": [b"x" * 99]}, link="wire0")
    done = host.ctl("scan", "eth0", "-o", host.folder / "found", f"{G}+2")
    assert [line.split()[::4] for line in done.stdout.splitlines()] == [
        ["CHANNEL", "NAME"], [f"{G}:5000", "In"], ["239.7.7.7:5000", "Out"]]
    assert "[flooding]" in done.stderr and re.search(r"of 2 groups, .* \d:\d\d left", done.stderr)
    wire.clear()
    host.ctl("scan", "eth0", G)
    assert G not in {group for frame in wire.reports() for _, group, _ in frame.records()}


@pytest.mark.slow
def test_a_limit_on_groups_is_noted_and_a_small_window_gets_round_it(lab, idle_host):
    host = idle_host.start(V3)
    switch = Switch(lab, 4, 0, 0, 0.02, on_air=set(frames.groups(G, 24)[::8]))
    limited = host.json("scan", "eth0", f"{G}+24")
    assert notes(limited) & {"group-limit", "second-try"}
    wait_for(lambda: not switch.table)
    assert len(host.json("scan", "eth0", "--max-groups", 4, "--dwell", 0.5, f"{G}+24")[
        "channels"]) == 3


@pytest.mark.slow
def test_a_slow_report_rate_slows_the_scan_and_costs_no_channel(lab, switched):
    host = switched.start("[Interface eth0]\nProtocol=v2\nReportRate=20")
    broadcast(lab, {group: television("x") for group in frames.groups(G, 64)[7::8]})
    waiting = []
    scan = host.background("--json", "scan", "eth0", "--dwell", 0.7, "--max-bits", "1G", f"{G}+64")
    wait_for(lambda: waiting.append(host.status()["unreported"]) or scan.poll() is not None, 90)
    assert len(json.loads(scan.communicate()[0])["channels"]) == 8
    assert 0 < max(waiting) <= 42


def test_a_range_that_cannot_be_left_is_refused_with_the_setting(lab, host, wire):
    assert "Protocol=v1; set Protocol=v3" in host.refused("scan", "eth0", "239.1.0.0/16")
    assert not wire.reports()
    assert "no-leave" in notes(host.json("scan", "eth0", "--dwell", 0.2, G, "224.0.0.0/30"))
    host.reload(V3)
    host.ctl("join", "239.8.0.0+700")
    assert "adds only 99 at a time" in host.refused("scan", "--timeout", 0.1, "239.1.0.0/16")
    host.ctl("leave", "239.8.0.0+700")
    scan = host.background("scan", "eth0", "239.1.0.0/16")
    wait_for(host.members)
    wire.send(frames.query())
    assert re.search("Fallback=no.*to go on, scan 239.1.", scan.communicate()[1])
    assert scan.returncode == 1 and not host.members()
    assert "querier of version 1" in host.refused("scan", "eth0", "239.1.0.0/16")


@pytest.mark.parametrize("how", ["SIGINT", "SIGHUP", "link", "carrier", "daemon", "SIGKILL"])
def test_however_it_ends_nothing_stays_joined_and_it_says_where_to_go_on(lab, scanner, how):
    broadcast(lab, {"239.1.0.0": television("First")})
    path = scanner.folder / "found.m3u"
    path.write_text("old")
    scan = scanner.background("scan", "eth0", "--rate", 50, "-o", path, "239.1.0.0/16")
    wait_for(lambda: "239.1.0.128" in scanner.members(), timeout=60)
    {"link": lambda: scanner.ip("link set eth0 down"), "daemon": scanner.stop,
     "carrier": lambda: lab.far.ip("link set p10 down")}.get(
        how, lambda: scan.send_signal(getattr(signal, how)))()
    said = scan.communicate()[1]
    wait_for(lambda: how == "daemon" or not scanner.members())
    if how == "SIGKILL":
        assert path.read_text() == "old"
        return
    assert scan.returncode == (3 if how == "daemon" else 1)
    assert read_back(scanner, path) == {("239.1.0.0", 5000, "First")}
    assert 0 < int(re.search(r"to go on, scan 239.1.0.(\d+)-239.1.255.255", said)[1]) <= 128


@pytest.mark.slow
def test_it_outlasts_a_restart_and_a_watch_sees_nothing_of_it(lab, scanner):
    broadcast(lab, {group: television("x") for group in frames.groups(G, 200)[::20]})
    scanner.ctl("join", "eth0", G, "239.1.1.2")
    watch = Watch(scanner)
    scan = scanner.background("--json", "scan", "eth0", "--rate", 50, f"{G}+200")
    wait_for(lambda: len(scanner.members()) > 30)
    assert {group for group, row in scanner.members().items() if not row["scan_only"]} == {
        G, "239.1.1.2"}
    assert [c["group"] for c in watch.end()["channels"]] == [G, "239.1.1.2"]
    scanner.kill()
    scanner.start()
    assert len(json.loads(scan.communicate()[0])["channels"]) == 10 and scan.returncode == 0
    wait_for(lambda: list(scanner.members()) == [G, "239.1.1.2"])


@pytest.mark.slow
def test_an_old_list_keeps_its_names_and_learns_which_channels_are_gone(lab, scanner):
    broadcast(lab, {G: television("Service"), ("239.1.1.2", 6000): television("Moved"),
                    ("239.1.1.3", 5001): [b"\x80\xc8\0\1ssrc"], "239.1.1.12": television("New")})
    (path := scanner.folder / "old").write_text(
        f"{G}:5000 Mine\n239.1.1.2:5000 Sport\n239.1.1.3 \x1b[2J\n239.1.1.8+2\n")
    done = scanner.ctl("scan", "eth0", "-f", path, "239.1.1.0/28")
    assert re.findall("#EXTINF:-1,(.*)", done.stdout) == ["Mine", "Moved", "New"]
    assert re.findall("gone: (.*)", done.stderr) == [
        "239.1.1.2:5000 Sport", "239.1.1.3 \\x1b[2J", "239.1.1.8-239.1.1.9"]
    assert [c["group"][-1] for c in scanner.json("scan", "eth0", "-f", path)["gone"]] == [*"2389"]
    stopped = scanner.json("scan", "eth0", "--timeout", 0.5, "-f", path, status=1)
    assert stopped["interrupted"] and not stopped["gone"] and stopped["remaining"]


def test_no_file_is_lost_to_the_output(lab, host, disk):
    folder, remount = disk
    (path := folder / "old.m3u").write_text(f"#EXTM3U\nudp://@{G}:5000\n")
    before = path.read_text()
    assert "would replace" in host.refused("scan", "eth0", "-f", path, "-o", path, status=2)
    assert "left as it was" in host.refused("scan", "eth0", "--dwell", 0.2, "-o", path, G)
    for wrong in folder, folder / "none/x", f"{folder}/none/":
        assert host.refused("scan", "eth0", "-o", wrong, G).startswith("igmphctl: cannot write")
    broadcast(lab, {G: television("News")}, link="wire0")
    subprocess.run(["dd", "if=/dev/zero", f"of={folder}/full"], capture_output=True)
    done = host.ctl("scan", "eth0", "-o", path, G, status=1)
    assert "No space" in done.stderr and "News" in done.stdout and path.read_text() == before
    remount("size=2M")
    path.chmod(0o640)
    (folder / "link").symlink_to(path)
    host.ctl("scan", "eth0", "-o", folder / "link", G)
    assert "News" in path.read_text() and path.stat().st_mode & 0o777 == 0o640
    assert sorted(os.listdir(folder)) == ["full", "link", "old.m3u"]


def test_the_readme_leads_from_an_unknown_network_to_the_page(lab, scanner):
    scanner.ip("link set lo up")
    broadcast(lab, {"239.1.0.1": television("News")})
    scan, watch = re.search(r"```sh\nigmphctl (scan [^#]*)#.*\nigmphctl watch (.*)\n```",
                            (ROOT / "README.md").read_text()).groups()
    scanner.ctl(*scan.replace("/16", "/28").split(), cwd=scanner.folder)
    watching = Watch(scanner, *watch.split(), cwd=scanner.folder)
    watching.await_state("239.1.0.1", "ok")
    wait_for(lambda: 'name="News"' in str(fetch(scanner, "/metrics")))
    watching.end()


def test_bad_options_are_refused_with_their_cause(host):
    (large := host.folder / "large").write_text("239.0.0.0/8")
    for words, status, cause in [
        (f"--max-bits 20 {G}", 2, "such as 20M"), (f"--max-bits 20MB {G}", 2, "such as 20M"),
        ("", 2, "scan needs groups"), ("--sap 239.1.0.0/16", 2, "--sap takes no range"),
        (f"-f {large}", 1, "at most 262144 channels"),
    ]:
        assert cause in host.refused("scan", "-i", "eth0", *words.split(), status=status)
    done = host.run("setpriv", "--bounding-set=-net_raw", IGMPHCTL, "-s", host.control, "scan",
                    "eth0", G, check=False)
    assert "needs CAP_NET_RAW" in done.stderr
    assert "needs-source" in notes(host.json("scan", "eth0", "--max-bits", "1.5 Mbit/s",
                                             "--timeout", 0.1, "232.1.1.1", status=1))


@pytest.mark.slow
def test_sap_lists_what_is_announced_and_joins_none_of_it(lab, scanner):
    source = f"a=source-filter: incl IN IP4 232.1.1.1 {A}\r\n"
    local = "239.255.255.255"
    long = frames.udp(local, sap(sdp("Long", "239.2.2.4", 4, more="a=x\r\n" * 400)), 9875)
    broadcast(lab, {
        ("224.2.127.254", 9875): [sap(sdp("Plain\x1b[2J", "239.2.2.1", 1234, "udp mpeg"))],
        (local, 9875): [sap(sdp("Stage", "232.1.1.1", more=source), 2, compresses=True)],
        ("239.195.255.255", 9875): [b"\x22\0\0\0nonsense", sap(sdp("Huge", "239.0.0.0/8/99999"))],
        ("239.9.9.255", 9875): [sap(sdp("Scoped", "239.2.2.3", 3), 3)]}, rate=10)
    send = lab.far.tap("source").send
    Repeating(lab, 10, lambda: [
        send(frames.ethernet(frames.ip(long[34:][part], local, protocol=17, fragment=field)))
        for part, field in ((slice(1200), 0x2000), (slice(1200, None), 150))])
    lab.far.ip("address add 192.0.2.1/24 dev source", "route add 224.0.0.0/4 dev source")
    lab.far.spawn("ffmpeg", "-v", "quiet", "-nostdin", "-re", *mpegts.SOUND.split(), "-metadata",
                  "title=Radio", "-f", "sap", "sap://239.2.2.5:5004")
    results = scanner.json("scan", "--sap", "--timeout", 11, "eth0", "239.9.9.255")
    assert urls(results) == {
        f"rtp://{A}@232.1.1.1:5004?sources={A}": "Stage", "udp://@239.2.2.1:1234": "Plain\\x1b[2J",
        "rtp://@239.2.2.3:3": "Scoped", "rtp://@239.2.2.4:4": "Long",
        "rtp://@239.2.2.5:5004": "Radio"}
    assert notes(results) == {"unreadable"} and not results["interrupted"] and not scanner.members()
