"""What many hosts cost, emulated or listed. Each part yields (what, target, measured, met)."""
import socket
import subprocess
import time
from pathlib import Path

from compare import seconds
from rig import FIRST, Rig, frames, netns, new_lab, process_bytes
from emulate_runner import Emulation
from switch import Switch

GROUPS = 4
QUERIES = {"v1": frames.query(), "v2": frames.query(100), "v3": frames.v3_query(100)}


def cpu_seconds(process):
    return int(Path(f"/proc/{process.pid}/schedstat").read_text().split()[0]) / 1e9


def start(protocol, hosts, *options):
    """The CPU until all hosts are up, as the least of five runs."""
    def once():
        with new_lab() as lab:
            emulation = Emulation(Rig(lab, FIRST).host, hosts, "--protocol", protocol, *options,
                                  f"{FIRST}+{GROUPS}")
            return cpu_seconds(emulation.process)

    return min(once() for _ in range(5))


def answer(protocol, hosts, *options):
    """The hosts start, and get three queries with a window of 10 s. The CPU is the process's,
    which includes the kernel's work of sending, and that of a query is the least of the three."""
    with new_lab() as lab:
        rig = Rig(lab, FIRST, int(protocol[1]))
        emulation = Emulation(rig.host, hosts, "--protocol", protocol, *options,
                              f"{FIRST}+{GROUPS}")
        time.sleep(10.2 if protocol != "v3" else 1.2)  # for the repeats of the first reports
        rounds = []
        for _ in range(3):
            before, sent = cpu_seconds(emulation.process), rig.sent()
            rig.wire.send(QUERIES[protocol])
            time.sleep(10)
            in_time = rig.sent() - sent
            time.sleep(0.3)
            rounds.append((cpu_seconds(emulation.process) - before, in_time,
                           rig.sent() - sent - in_time))
        memory = process_bytes(emulation.process.pid)
        emulation.stop()
    return {"query": min(rounds)[0], "answers": {row[1] for row in rounds},
            "late": sum(row[2] for row in rounds), "memory": memory / hosts}


def emulation():
    for protocol, *options in (["v1"], ["v2"], ["v2", "--no-suppress"], ["v3"],
                               ["v3", "--source", "198.51.100.7"]):
        name = " ".join([protocol, *options])
        few, many = ({**answer(protocol, hosts, *options),
                      "start": start(protocol, hosts, *options)} for hosts in (5000, 50000))
        expected = 50000 if protocol == "v3" else 50000 * GROUPS if options else GROUPS
        yield (f"50,000 hosts with {GROUPS} groups, {name}", "all answer within 10 s; 2 KB a host",
               f"{min(many['answers']):,} reports, {many['late']} late; {many['memory']:.0f} bytes",
               many["answers"] == {expected} and many["late"] == 0 and many["memory"] <= 2000)
        ratios = {key: many[key] / few[key] for key in ("start", "query")}
        yield (f"Ten times the hosts, {name}", "12x the CPU",
               "; ".join(f"{key} {seconds(many[key])}, {ratios[key]:.1f}x" for key in ratios),
               max(ratios.values()) <= 12)


def most_hosts():
    row = answer("v3", 250000)
    yield (f"250,000 hosts with {GROUPS} groups, v3", "all answer within 10 s",
           f"{min(row['answers']):,} reports, {row['late']} late; {seconds(row['query'])} of CPU",
           row["answers"] == {250000} and row["late"] == 0)
    with new_lab() as lab:
        host = Rig(lab, FIRST).host
        for hosts, groups in (250001, FIRST), (250000, "232.0.0.0/8"):
            began = time.monotonic()
            done = host.run(host.igmphctl, "emulate", "eth0", "--address", "10.9.0.1", "--hosts",
                            hosts, groups, check=False)
            took = time.monotonic() - began
            yield (f"Refuse {hosts:,} hosts with {groups}", "0.1 s", seconds(took),
                   took <= 0.1 and done.returncode != 0)


def zapping():
    """The switch is that of the part `accuracy`. The figures are the largest errors."""
    join, leave, interval = 0.1, 0.4, 0.005
    with new_lab() as lab:
        host = lab.host()
        lab.cable(host)
        Switch(lab, 1000, join, leave, interval)
        results = Emulation(host, 20, "--zap", 1, "--timeout", 16, "239.1.0.0+400").results()
    errors = [max(abs(results[key][end] - known) for end in ("best", "worst"))
              for key, known in (("join_delay", join), ("leave_delay", leave),
                                 ("overlap", leave - join))]
    yield ("`emulate --zap` of 20 hosts against a switch of known delays",
           "within 2 ms plus the 5 ms between datagrams, twice for the overlap",
           "{} changes; join off by {}, leave by {} and overlap by {} at worst".format(
               results["changes"], *map(seconds, errors)),
           max(*errors[:2], errors[2] / 2) <= 0.002 + interval)


def neighbours():
    """The memory is the peak of igmphctl, which includes writing the JSON."""
    records = [bytes([frames.IS_EX, 0, 0, 0]) + socket.inet_aton(group)
               for group in frames.groups(FIRST, 1000000)]
    with new_lab() as lab:
        rig = Rig(lab, FIRST)
        process = rig.host.spawn("/usr/bin/time", "-f", "%M", rig.host.igmphctl, "-j", "neighbours",
                                 "--timeout", 10, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        netns.wait_for(lambda: rig.host.link("eth0")["promiscuity"])
        for at in range(0, len(records), 100):
            report = frames.igmp(frames.V3_REPORT, "0.0.0.100",
                                 extra=b"".join(records[at:at + 100]))
            rig.wire.send(frames.ethernet(frames.ip(report, "224.0.0.22")))
            time.sleep(0.0005)  # without privilege, the socket has only a small buffer
        output, peak_kb = process.communicate()
    listed, peak = output.count(b'"group"'), int(peak_kb) * 1024
    yield ("`neighbours` of a million groups of one host", "50 MB",
           f"{listed:,} listed; {peak / 1e6:.1f} MB", listed == len(records) and peak <= 50e6)
