"""How well measure and doctor do their jobs. Each yields (what, target, measured, met)."""
import collections
import json
import time

from checking import television
from compare import seconds
from rig import FIRST, TOOLS, netns, new_lab
from switch import Switch

MANY = "239.8.0.0+10000"


def accuracy():
    """The switch is a program that forwards 100 ms after a join, and stops 400 ms after a leave.
    The figures are the largest errors in five rounds of 64 groups."""
    join, leave, interval = 0.1, 0.4, 0.005
    with new_lab() as lab:
        host = lab.host()
        lab.cable(host)
        Switch(lab, 50, join, leave, interval)
        host.start("[Interface eth0]\nProtocol=v3")
        results = host.json("measure", "--count", 5, "--timeout", 1, "239.1.0.0+64")
    errors = [max(abs(results[key][end] - known) for end in ("best", "worst"))
              for key, known in (("join_delay", join), ("leave_delay", leave))]
    yield ("`measure` against a switch of known delays, with room for 50 groups",
           "within 2 ms plus the 5 ms between datagrams; 50",
           f"join off by {seconds(errors[0])} and leave by {seconds(errors[1])} at worst; "
           f"{results['forwarded']}",
           max(errors) <= 0.002 + interval and results["forwarded"] == 50)


def thousands():
    with new_lab() as lab:
        lab.strict_switch()
        host, sender = lab.station(10).start("[Interface eth0]\nProtocol=v3"), lab.station(11)
        for port in "p10", "feed":
            lab.strict_port(port)
        host.ctl("join", "239.1.1.1")
        netns.wait_for(lambda: lab.mdb("p10"))
        sender.background("send", "-i", "eth0", "--rate", 10, f"{MANY}:5000")
        results = host.json("measure", MANY)
        host.ctl("join", "--deliver", MANY)
        start = time.monotonic()
        streams = host.json("doctor", MANY)["streams"]
        took = time.monotonic() - start
    delays = results["join_delay"]
    yield ("`measure` of 10,000 groups through a Linux bridge, at 100,000 datagrams a second",
           "all timed, with no note",
           f"{delays['count']:,} timed, with a median join delay of {seconds(delays['median'])}",
           delays["count"] == 10000 and not results["notes"])
    healthy = sum(stream["arrives"] is True for stream in streams)
    yield ("`doctor` of those 10,000 streams", "all arrive; 1 s beyond the 3 s of watching",
           f"{healthy:,} arrive; {seconds(took)} in all", healthy == 10000 and took <= 4)


def flood():
    """One sender of RTP on a veth pair goes as fast as it can, and nothing loses a datagram."""
    for key in "Join", "JoinDeliver":
        with new_lab() as lab:
            host = lab.host()
            lab.cable(host)
            host.start(f"[Interface eth0]\n{key}={FIRST}+200")
            (film := lab.folder / "film").write_bytes(b"".join(television()))
            with open(film) as file:
                lab.far.spawn(TOOLS / "headend", "wire0", 200, 10 ** 7, stdin=file)
            done = host.run(host.igmphctl, "-s", host.control, "-j", "doctor", "--all", check=False)
        streams = json.loads(done.stdout)["streams"]
        verdicts = collections.Counter(stream["arrives"] for stream in streams)
        rate = sum(stream["packets_per_second"] for stream in streams)
        yield (f"`doctor` of 200 channels with {key}=, counting {rate:,.0f} datagrams a second",
               "no finding", f"{verdicts[True]} whole, {verdicts[None]} not counted in full, "
               f"{verdicts[False]} with a finding", verdicts[False] == 0)
