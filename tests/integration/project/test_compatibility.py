"""What each release offered and stored still works. scripts/test builds the releases."""
import json
import re
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

import frames
import media
from lab import BUILD, G, ROOT
from manager import Manager
from netns import wait_for
from streams import Receiver, Source, losses
from watch_runner import Watch, broadcast

RELEASES = re.findall(r"([\d.]+)=\w+", re.search(
    r"^RELEASES=\((.*)\)", (ROOT / "scripts/common.sh").read_text(), re.M)[1])
S, LOSSY, MOVED = frames.ROUTER, "239.7.0.1", "239.7.0.2"
DOCTOR_LOSSY = f"doctor --timeout 2 {LOSSY}:5000"
DOCTOR_LIST, DOCTOR_STALE = "doctor --timeout 0.5 -f PLAYLIST", "doctor --timeout 1 -f STALE"
MEASURE_STALE = "measure --timeout 1 --interval 1 -f STALE"

EVERY_KEY = """# Köln
[Daemon]
DefaultInterface=eth0
MaxMemberships=100000
[Interface eth*]
Join=239.0.0.1, 239.0.1.0/30 ; a remark
Join="239.0.2.1-239.0.2.2 239.0.3.1+2"
Protocol=V1-Tolerant
FilterLimit=500
RouterAlert=off
ReportRate=9000
RefreshInterval=600
Suppress=no
QueryInterval=60
[Interface later0]
Address=192.0.2.77
Deliver=yes
Protocol=rfc1054
Join=239.0.4.1
"""
COMMANDS = {"0.1.0": [
    "join --wait eth0 239.2.0.0/30", "join --deliver --wait 239.2.0.1+2", "join -f LIST eth0",
    "join --allow-missing -i none0 239.3.3.3", "list", "list eth0 239.2.0.0/31", "status",
    "status eth0", "doctor", "doctor eth0", "reload", f"send --ttl 2 --no-loop {G}:5000 hello",
    f"send -i eth0 --count 2 --interval 0 --size 99 {G}:5000", f"recv --count 1 {G}:6000",
    f"recv --timeout 0.1 {G}:5001", f"top --once --interval 0.5 --sort group {G}",
    "leave 239.2.0.0", "leave --deliver eth0 239.2.0.1", "leave -f LIST", "leave --all -i none0",
    "leave 239.9.9.9", "leave 224.0.0.1", "join 10.0.0.1", "join -i eth9 239.1.1.2",
    "join 224.0.0.0/4", "join -f /nonexistent", "status eth9", "jion", "join", "list --hold",
    "metrics", "-s /nonexistent list", "leave --all", "doctor",
]}
# What 0.2.0 added: sources, lists in other formats, and following or measuring a stream.
SOURCES_CONFIG = f"""[Interface later1]
Protocol=v3
Join={S}@232.0.0.1+2 232.0.0.2
JoinFile=LIST
"""
PLAYLIST = f"#EXTM3U\n#EXTINF:-1,News\nrtp://{S}@232.0.1.1:5000\nudp://@239.0.5.1:1234\n"
SOURCES_JOINS = [
    f"join later1 {S}@232.0.0.2+3", f"join --deliver eth0 {S}@{G} 10.0.0.1@{G}+2",
    f"leave later1 {S}@232.0.0.3", "leave --all 10.0.0.1@239.1.1.2",
]
COMMANDS["0.2.0"] = [
    f"join --wait {S}@232.1.1.1+2", f"join --source {S} 232.1.2.1", "list", "status",
    f"list --source {S} 232.1.1.1", "join --dry-run -f PLAYLIST", "leave --dry-run -f PLAYLIST",
    "join --format m3u -f PLAYLIST", "join --format sdp -f PLAYLIST", "list -f PLAYLIST",
    "top --once --interval 0.3 --join -f PLAYLIST", DOCTOR_LIST,
    f"doctor --timeout 0.5 {G}:6000", f"send --rate 100 --count 2 {G}+2:5000",
    "measure --timeout 0.3 --interval 0.2 239.6.0.1+2", f"leave {S}@232.1.1.1",
    f"leave --all {S}@232.0.0.0/8", "join 239.1.1.1@232.1.1.1",
    f"join --wait --deliver {LOSSY} {MOVED}", DOCTOR_LOSSY, DOCTOR_STALE,
    f"doctor --timeout 1 {MOVED}", f"leave --all {MOVED}", MEASURE_STALE,
]
COMMANDS["0.3.0"] = [
    "watch --read CAPTURE", f"watch --timeout 1 {LOSSY}", "neighbours --timeout 0.3 eth0",
    "emulate eth0 --hosts 3 --address 10.9.0.1 --timeout 0.3 239.6.0.1", "save --dry-run",
    "join --dry-run --skip-bad -f TYPO",
]
FILES = {"LIST": "239.4.0.1 # one\n239.4.0.2\n", "PLAYLIST": PLAYLIST,
         "STALE": f"udp://@{MOVED}:6002\n", "TYPO": "239.4.0.1\n239.4.0.256\n"}

# Times, counts that depend on them, and sentences for people.
VARYING = (r"^\[[\d.]+\]\.(state|next_report|last_reporter)$|^\.version$|\.("
           r"time|seconds|last_heard|last_packet|\w*jitter|longest_gap|\w+_per_second|"
           r"packet_interval|packets|bytes|lost|continuity_errors|payload|reports_sent|"
           r"kernel_reports_withheld|evidence|remedy|text|file)$")
VARYING_METRICS = r"_(reports_sent_total|withheld_total|age_seconds)\{"
NOTHING = "^$"
# The results that have changed on purpose, with their new ids. docs/upgrading.md tells of each.
CHANGED_IN_0_3 = {DOCTOR_LOSSY: "stream-damaged", DOCTOR_STALE: "other-port",
                  DOCTOR_LIST: "no-traffic", MEASURE_STALE: "nothing-arrived"}
CORRECTED_LISTS = {"declared-encoding.xspf", "extinf-comma-first.m3u", "pipe-command.m3u"}


class Release:
    def __init__(self, version):
        self.version = version
        self.programs = ROOT / "build/released" / version / "programs"
        self.source = self.programs.with_name("source")
        self.has_sources = version != "0.1.0"
        if not (self.programs / "igmphd").exists():
            pytest.skip(f"{version} is not built: that needs git history, and scripts/test")


@pytest.fixture(params=RELEASES)
def release(request):
    return Release(request.param)


def use(host, daemon, client):
    host.command[0], host.igmphctl = daemon / "igmphd", client / "igmphctl"
    return host


def fields(value, varying, path=""):
    """Each field of some JSON with its value or, if that differs from run to run, its type."""
    if isinstance(value, dict):
        return {row for key in value for row in fields(value[key], varying, f"{path}.{key}")}
    if isinstance(value, list):
        return {(path, "list")} | {row for item in value
                                   for row in fields(item, varying, f"{path}[{identity(item)}]")}
    if not re.search(varying, path):
        return {(path, value)}
    # Whether a timer is running is chance, so a number and a null are not told apart.
    return {(path, "number" if value is None or type(value) in (int, float) else type(value))}


def identity(item):
    """Tells the items of a list apart, whatever their order."""
    return next((item[key] for key in ("id", "stage", "group", "groups", "name")
                 if isinstance(item, dict) and isinstance(item.get(key), str)), "")


def fields_of_output(text, varying=VARYING):
    whole = [text] if text.startswith("[") else text.splitlines()
    return {row for part in whole for row in fields(json.loads(part), varying)}


def same_traffic(lab, hosts):
    """Sends each host the same datagrams, and writes the files that the commands name."""
    wires = []
    for number, host in enumerate(hosts):
        lab.cable(host, peer=f"wire{number}")
        host.start(f"[Interface eth0]\nJoin={G}")
        wires.append(lab.far.tap(f"wire{number}"))
        wires[-1].send(frames.query())
        wait_for(lambda: host.counter("queries_received"))
        Receiver.bound(host, LOSSY)
    everyone = SimpleNamespace(send=lambda frame: [wire.send(frame) for wire in wires])
    lab.cleanup.callback(Source(everyone.send, [G, MOVED], 50, size=32, port=6000).close)
    broadcast(lab, everyone, LOSSY, 50, keeps=lambda number: number % 5)
    for name, text in FILES.items():
        (lab.folder / name).write_text(text)
    media.write_pcap(lab.folder / "CAPTURE", [
        (n / 100, frames.udp(group, make(n ^ (n // 2 == 60)))) for n in range(900)
        for group, make in ((G, media.rtp), (LOSSY, media.ts)) if n % 50 != 9 and n // 400 != 1])


def observe(host, commands):
    """Uses every verb, and returns all that a program could rely on."""
    seen = set()
    for position, command in enumerate(commands):
        done = host.run(host.igmphctl, "-s", host.control, "--json", *command.split(), check=False,
                        cwd=host.folder.parent)
        found = fields_of_output(done.stdout, NOTHING if "--read" in command else VARYING)
        seen |= {(command, position, *row) for row in {("exit", done.returncode)} | found}
    for command in ["monitor"], ["join", "--hold", G]:
        running = host.background("--json", *command)
        seen |= {(command[0], 0, *row) for row in fields_of_output(running.stdout.readline())}
        running.terminate()
        seen.add((command[0], 0, "exit", running.wait()))
    host.ctl("join", "232.1.1.1")
    metrics = re.findall(r"^(# TYPE \S+|\w+\{(?!version).*\}) (\S+)",
                         host.ctl("metrics").stdout, re.M)
    return seen | {("metrics", 0, name, None if re.search(VARYING_METRICS, name) else value)
                   for name, value in metrics}


@pytest.mark.slow
def test_the_same_traffic_gives_the_values_and_exit_codes_of_a_release(lab, release):
    """Both with the release's igmphctl, which scripts may have kept, and with today's."""
    commands = [command for version in COMMANDS if version <= release.version
                for command in COMMANDS[version]]
    hosts = [use(lab.host(), release.programs, release.programs),
             use(lab.host(), BUILD, release.programs), lab.host()]
    same_traffic(lab, hosts)
    with ThreadPoolExecutor() as pool:
        before, with_its_igmphctl, now = pool.map(lambda host: observe(host, commands), hosts)
    print("Gone:", *sorted(before - (now & with_its_igmphctl), key=str), sep="\n")
    assert len(before) > 250 and before - with_its_igmphctl == set()
    changed = CHANGED_IN_0_3 if release.version == "0.2.0" else {}
    assert {row[0] for row in before - now} == set(changed)
    results = {(command, value) for command, _, path, value in now if path.endswith(("exit", "id"))}
    assert results >= {(command, value) for command in changed for value in (1, changed[command])}


def test_watch_follows_a_daemon_that_has_no_revision(lab):
    host = use(lab.host(), Release("0.3.0").programs, BUILD)
    lab.cable(host)
    watch = Watch(host.start(), "--silence", 0.5)
    host.ctl("join", G)
    watch.await_state(G, "silent")
    host.ctl("leave", G)
    watch.await_state(G, "left")


def test_each_list_gives_what_it_gave_in_the_last_release_that_took_it(idle_host):
    def read(build, path):
        done = idle_host.run(build / "igmphctl", "--json", "join", "--dry-run", "-f", path,
                             check=False)
        return fields_of_output(done.stdout, NOTHING) if done.returncode == 0 else set()

    taken = {path: result for version in RELEASES
             for path in (ROOT / "tests/fixtures/lists").iterdir()
             if (result := read(Release(version).programs, path))}
    assert len(taken) > 25
    assert {path.name for path in taken if taken[path] - read(BUILD, path)} == CORRECTED_LISTS


def test_every_released_verb_and_flag_is_still_offered(idle_host, release):
    def offered(build):
        def words(*command):
            text = idle_host.run(build / command[0], *command[1:], "--help").stdout
            return {(command, word) for word in re.findall(r"(?<![\w-])--?[a-zA-Z][a-z-]*", text)}

        return words("igmphd").union(words("igmphctl"), *(words("igmphctl", v) for v in verbs))

    verbs = re.findall(r"(?:, |&)verb_(\w+)", (release.source / "src/ctl/verbs.c").read_text())
    before = offered(release.programs)
    assert len(before) > 50 and before - offered(BUILD) == set()


def declarations(host, name):
    text = host.call("org.varlink.service.GetInterfaceDescription", interface=name)["description"]
    found = set()
    for kind, title, fields, results in re.findall(
            r"(type|method|error) (\w+) ?\(([^)]*)\)(?: -> \(([^)]*)\))?", re.sub("#.*", "", text)):
        found.add((title, kind, "", ""))
        for side, listed in (kind, fields), ("result", results):
            found |= {(title, side, *field) for field in re.findall(r"(\w+): ([^,\s]+)", listed)}
    return found


@pytest.mark.parametrize("name", ["io.igmphd.Host", "io.igmphd.host"])
def test_the_varlink_interface_is_only_added_to(lab, release, name):
    before = declarations(use(lab.host(), release.programs, release.programs).start(), name)
    now = declarations(lab.host().start(), name)
    assert len(before) > 100 and before - now == set()
    assert [(method, field) for method, side, field, kind in now - before
            if side == "method" and (method, side, "", "") in before and kind[0] != "?"] == []


def picture(host, release):
    keys = ["interface", "group", "held_by", "deliver"] + ["sources"] * release.has_sources
    settings = "name", "address", "protocol", "groups", "delivered", "filter", "filter_entries"
    return ([[row.get(key) for key in keys] for row in host.json("list")], host.filter(),
            [[row[key] for key in settings] for row in host.json("status")["interfaces"]])


@pytest.mark.parametrize("ending", ["stop", "kill"])
@pytest.mark.parametrize("compacted", [False, True])
def test_the_config_and_state_of_a_release_open_whole(idle_host, release, ending, compacted):
    host = use(idle_host, release.programs, release.programs)
    host.config.write_bytes(EVERY_KEY.replace("\n", "\r\n").encode("utf-16"))
    drop_ins = host.folder / "igmphd.conf.d"
    drop_ins.mkdir()
    (drop_ins / "a.conf").write_text("[Interface eth0]\nProtocol=v2")
    (drop_ins / "b.conf").write_text((release.source / "conf/igmphd.conf").read_text())
    if release.has_sources:
        (drop_ins / "list").write_text(PLAYLIST)
        (drop_ins / "c.conf").write_text(SOURCES_CONFIG.replace("LIST", str(drop_ins / "list")))
    host.start()
    for command in [f"join {G}+9", f"join {G}+4", "join --deliver 239.1.1.3+4", "leave 239.1.1.9",
                    "leave --deliver 239.1.1.4", "leave 239.1.1.5", "leave --all 239.1.1.2",
                    "join --allow-missing gone0 239.5.5.5+2", "join later0 239.0.4.1",
                    *SOURCES_JOINS * release.has_sources]:
        host.ctl(*command.split())
    if compacted:
        scattered = " ".join(frames.groups("239.8.0.0", 80000)[::2])
        for method in "Join", "Leave":
            host.call(method, interface="gone0", groups=[scattered])
        wait_for(lambda: (host.runtime / "state").stat().st_size < 2000)
    before = picture(host, release)
    assert len(before[0]) == (28 if release.has_sources else 22)
    getattr(host, ending)()
    for _ in "the release's file", "the file as today's daemon left it":
        use(host, BUILD, BUILD).start()
        wait_for(lambda: picture(host, release) == before)
        assert "set aside" not in host.log()
        host.stop()
        assert host.filter() == set()


@pytest.mark.slow
@pytest.mark.parametrize("version", RELEASES[1:])  # the first release cannot hand over
def test_an_upgrade_loses_no_datagram(lab, switched, version):
    programs = Release(version).programs
    groups = frames.groups(G, 3)
    manager = Manager(use(switched, programs, programs))
    host = manager.start(f"[Interface eth0]\nProtocol=v3\nDeliver=yes\nJoin={groups[0]}")
    host.ctl("join", f"{S}@{groups[1]}")
    holder = host.background("join", "--hold", groups[2])
    receivers = {group: Receiver.bound(host, group) for group in groups}

    def upgrade():
        manager.hand_over()
        use(host, BUILD, BUILD)
        manager.start()

    # It waits until the client's hold would have ended had the release's igmphctl not renewed it.
    assert losses(lab.stream(*groups), receivers, upgrade, 6) == dict.fromkeys(groups, 0)
    assert holder.poll() is None
