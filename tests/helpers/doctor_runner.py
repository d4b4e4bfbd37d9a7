"""Asks doctor about streams, and applies its remedies as a user would."""
import os
import socket
import struct
import time

import frames
from lab import BUILD, G, HOST
from netns import wait_for
from streams import Source

TARGET = f"{G}:5000"
WITHOUT_CAPTURE = "setpriv", "--bounding-set=-all", "--inh-caps=-all"


def follow(host, *arguments, status=0):
    return host.json("doctor", "--timeout", 1.5, *arguments, status=status)


def assert_arrives(host, *arguments):
    reply = follow(host, *(arguments or [TARGET]))
    assert reply["findings"] == [] and {stream["arrives"] for stream in reply["streams"]} == {True}
    return reply


def only_finding(host, expected, stage, *arguments):
    """Returns the one finding about the one stream, which must end at that stage."""
    reply = follow(host, *(arguments or [TARGET]), status=1)
    [finding], [stream] = reply["findings"], reply["streams"]
    assert finding["id"] == stream["finding"] == expected and stream["arrives"] is False
    *before, last = stream["stages"]
    assert (last["stage"], last["passed"]) == (stage, False)
    assert False not in [earlier["passed"] for earlier in before]
    return finding


def paste(host, finding):
    command = finding["remedy"].split("Run: ", 1)[1]
    host.run("bash", "-c", command, env={**os.environ, "PATH": f"{BUILD}:{os.environ['PATH']}"})
    return command


def notes_of(reply):
    return {note["id"]: note for note in reply["notes"]}


def chain(family, hook, rule, kind="filter", table="t"):
    return (f"nft 'add table {family} {table}; add chain {family} {table} {hook.split()[0]}_ "
            f"{{ type {kind} hook {hook} priority 0; {rule}; }}'")


def assert_whole(host, encoder, program, *arguments):
    reply, is_whole = program.during(encoder, lambda: follow(host, *(arguments or [TARGET])))
    assert is_whole and reply["findings"] == [], reply
    return reply


def missed_for(host, encoder, program, expected, stage, *arguments):
    """Returns the one finding about a stream that the program does not get whole."""
    reply, is_whole = program.during(
        encoder, lambda: follow(host, *(arguments or [TARGET]), status=1))
    assert [(each["id"], each["stage"]) for each in reply["findings"]] == [(expected, stage)], reply
    assert not is_whole and reply["streams"][0]["arrives"] is False, reply
    return {**reply["findings"][0], "stream": reply["streams"][0]}


def rewrite(host, hook, rule):
    kind = "nat" if "nat to" in rule else "filter"
    host.run("sh", "-c", chain("ip", hook, rule, kind, "rewriting"))


def send_from_host(host, link="eth0"):
    """Returns a source whose datagrams the host's own programs get too."""
    sender = host.socket(socket.AF_INET, socket.SOCK_DGRAM)
    sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF,
                      struct.pack("4x4si", socket.inet_aton(HOST), host.link(link)["ifindex"]))
    source = Source(lambda _: sender.sendto(b"this host's own", (G, 5000)), [G], 50)
    host.cleanup.callback(source.close)
    return source


def let_querier_die(host, wire):
    """It asks at even intervals, so that the daemon knows when to miss it."""
    def is_missed():
        for _ in range(4):
            wire.send(frames.v3_query(1))
            time.sleep(0.25)
        time.sleep(0.5)
        return "querier-silent" in [each["id"] for each in host.call("Doctor")["findings"]]

    wait_for(is_missed, 60)


def await_watching(host):
    """Doctor's raw UDP socket is the last thing that it opens."""
    wait_for(lambda: f":{socket.IPPROTO_UDP:04X} " in host.proc("raw"))
