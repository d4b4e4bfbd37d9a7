"""What a scan takes, and what it does to the network. It yields (what, target, measured, met)."""
import json
import random
import time

from rig import frames, new_lab
from headend import Repeating, broadcast, television
from streams import Receiver, losses

BYSTANDER = "239.1.200.200"


def peak_bit_rate(samples):
    """Of (seconds, bytes), over each span of a second or just more."""
    peak, start = 0, 0
    for now, count in samples:
        while now - samples[start + 1][0] >= 1:
            start += 1
        if now - samples[start][0] >= 1:
            peak = max(peak, (count - samples[start][1]) * 8 / (now - samples[start][0]))
    return peak


def scanning():
    """The bridge has its defaults, but is its own querier. The link's counter is read 20 times a
    second. The bystander is a program on the scanning host, with a group in the range."""
    everything = frames.groups("239.1.0.0", 1 << 16)
    groups = set(frames.groups("239.1.130.1", 100))
    groups |= set(random.Random(1).sample(sorted(set(everything) - groups - {BYSTANDER}), 100))
    with new_lab() as lab:
        lab.bridge(querier=1)
        lab.far.ip("link add source type veth peer name feed", "link set source up",
                   "link set feed master br0 up")
        host = lab.station(10).start("[Interface eth0]\nProtocol=v3")
        broadcast(lab, {group: television(group) for group in groups}, rate=95)
        time.sleep(12)  # a new querier has the bridge flood for ten seconds
        samples, tables, results = [], [], {}
        Repeating(lab, 20, lambda: samples.append((time.monotonic(), int(
            host.proc("dev").split("eth0:")[1].split()[0]))))
        Repeating(lab, 0.5, lambda: tables.append(len(lab.mdb("p10"))))

        def scan():
            results.update(json.loads(host.background(
                "--json", "scan", "eth0", "--max-bits", "20M", "239.1.0.0/16").communicate()[0]))

        with host.kernel_join(BYSTANDER):
            start = time.monotonic()
            [lost] = losses(lab.stream(BYSTANDER), {"": Receiver.bound(host, BYSTANDER)},
                            scan, afterwards=3).values()
            took = time.monotonic() - start - 3
        [bridge] = json.loads(lab.far.run("ip", "-d", "-j", "link", "show", "br0").stdout)
    named = sum(channel["group"] == channel["name"] for channel in results["channels"])
    peak, snoops = peak_bit_rate(samples), bridge["linkinfo"]["info_data"]["mcast_snooping"]
    yield ("`scan` of a /16 with 200 channels of 1 Mbit/s, 100 side by side, within 20 Mbit/s",
           "480 s, none missed, 30 Mbit/s in any second, snooping on, a bystander loses nothing",
           f"{took:.0f} s, {named} named, {peak / 1e6:.1f} Mbit/s, at most {max(tables)} groups in "
           f"the table, snooping {'on' if snoops else 'off'}, {lost} lost; notes: "
           f"{', '.join(note['id'] for note in results['notes']) or 'none'}",
           took < 480 and named == 200 and peak <= 30e6 and snoops and lost == 0)
