"""neighbours, beside the kernel's IGMP, emulated hosts and a bridge's querier."""
import json
import socket

import frames
from emulate_runner import FIRST, Emulation, notes
from doctor_runner import WITHOUT_CAPTURE
from lab import G
from netns import wait_for

SOURCE = "198.51.100.7"


def listen(host, *arguments):
    process = host.background("neighbours", *arguments)
    wait_for(lambda: host.link("eth0")["promiscuity"] > 0 and "signalfd" in host.run(
        "ls", "-l", f"/proc/{process.pid}/fd").stdout)
    return process


def finish(process):
    process.terminate()
    output, errors = process.communicate()
    assert process.returncode == 0, errors
    return output


def test_it_lists_queriers_and_each_hosts_groups_and_sends_nothing(lab):
    lab.bridge(snooping=0)
    host, kernel, crowd, router = (lab.station(number) for number in (10, 11, 12, 1))
    sent, heard = lab.far.tap("p10"), host.tap("eth0")
    process = listen(host, "-j", "eth0")
    kernel.kernel_join(G)
    kernel.kernel_join("232.1.1.1", source=SOURCE)
    Emulation(crowd, 40, "--protocol", "v2", "--vlan", "5+2", f"{G}+2")
    router.tap("eth0").send(frames.v3_query(20), frames.v3_query(1, G))
    wait_for(lambda: {record[1] for frame in heard.frames() for record in frame.records()}
             == {G, "232.1.1.1"} and len(heard.reports(kind=frames.QUERY)) == 2)
    results = json.loads(finish(process))
    assert results["queriers"] == [{
        "interface": "eth0", "vlan": None, "address": frames.ROUTER, "mac": frames.ROUTER_MAC,
        "version": 3, "general_queries": 1, "group_queries": 1, "interval": None,
        "max_response": 2}]
    assert results["hosts"][0] == {
        "interface": "eth0", "vlan": None, "address": "192.0.2.11", "mac": "02:00:00:00:00:11",
        "version": 3, "groups": [{"group": "232.1.1.1", "mode": "include", "sources": [SOURCE]},
                                 {"group": G, "mode": "exclude", "sources": []}]}
    assert [(row["vlan"], row["address"], row["version"], len(row["groups"]))
            for row in results["hosts"][1:]] == [
        (5 + i // 20, address, 2, 2) for i, address in enumerate(frames.groups(FIRST, 40))]
    assert notes(results) == {"snooping": 1, "suppression": 1}
    assert sent.frames() == [] and host.link("eth0")["promiscuity"] == 0


def test_the_text_shows_leaves_and_excluded_sources_but_not_this_host(lab, host, wire):
    process, heard = listen(host), host.tap("eth0")
    host.ctl("join", "--wait", "239.9.9.9")
    record = bytes([frames.TO_EX, 0, 0, 1]) + socket.inet_aton(G) + socket.inet_aton(SOURCE)
    wire.send(frames.report(G, frames.V2_REPORT), frames.report(G, frames.LEAVE),
              frames.report(G, src="192.0.2.5")[:-1] + b"\xff", frames.ethernet(frames.ip(
                  frames.igmp(frames.V3_REPORT, "0.0.0.1", extra=record), "224.0.0.22")))
    wait_for(lambda: len(heard.frames()) == 4)
    lines = [" ".join(line.split()) for line in finish(process).splitlines()]
    assert lines[0].startswith("0 queriers and 2 hosts in ") and lines[0].endswith(" s on eth0")
    assert lines[3:5] == [f"192.0.2.1 {frames.ROUTER_MAC} eth0 - v3 {G} any but {SOURCE}",
                          f"192.0.2.99 {frames.ROUTER_MAC} eth0 - v2 none: it has left"]
    assert "hides the hosts on its other ports" in " ".join(lines)
    assert "[no-general-query]" in " ".join(lines)


def test_it_ends_by_itself_and_explains_mistakes(idle_host):
    assert idle_host.json("neighbours", "--timeout", 0.1)["hosts"] == []
    assert "unknown interface" in idle_host.refused("neighbours", "eth9")
    assert "at most one" in idle_host.refused("neighbours", "eth0", "eth1", status=2)
    assert "needs CAP_NET_RAW" in idle_host.run(*WITHOUT_CAPTURE, idle_host.igmphctl, "neighbours",
                                                check=False).stderr
