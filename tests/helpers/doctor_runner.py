"""Asks doctor about streams, and applies its remedies as a user would."""
import os
import socket

from lab import BUILD, G
from netns import wait_for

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


def chain(family, hook, rule):
    return (f"nft 'add table {family} t; add chain {family} t {hook.split()[0]}_ {{ type filter "
            f"hook {hook} priority 0; {rule}; }}'")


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


def await_watching(host):
    """Doctor's raw UDP socket is the last thing that it opens."""
    wait_for(lambda: f":{socket.IPPROTO_UDP:04X} " in host.proc("raw"))
