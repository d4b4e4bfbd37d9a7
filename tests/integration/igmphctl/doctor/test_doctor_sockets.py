"""Doctor asks what each socket on a port gets, and no remedy spoils another program's stream."""
import socket

import pytest

import frames
import media
from doctor_runner import (TARGET, WITHOUT_CAPTURE, assert_arrives, assert_whole, chain, follow,
                           notes_of, only_finding, paste)
from encoder import Encoder, Program
from lab import G, HOST
from netns import wait_for
from streams import Source

OTHER, OTHER_SENDER = "239.2.2.2", "192.0.2.2"


def add_first_player(lab, host, kind="rtp-ts", **settings):
    """It binds 0.0.0.0, and has joined another channel."""
    encoder = Encoder(lab.far, group=OTHER, source=OTHER_SENDER, kind=kind,
                      port=settings.get("port", 5000))
    return encoder, Program(host, OTHER, join="eth0", **settings)


@pytest.mark.parametrize("state", ["not-joined", "not-delivered", "firewall", "on another port"])
def test_a_remedy_that_would_mix_two_channels_is_no_command(lab, host, state):
    port = 5006 if state == "on another port" else 5000
    encoder, second = Encoder(lab.far), Program(host, bind=G)
    Encoder(lab.far, port=5006)
    first_channel, first = add_first_player(lab, host, port=port)
    if state == "firewall":
        host.run("sh", "-c", chain("inet", "input", f"ip daddr {G} drop"))
    if state != "not-joined":
        host.ctl("join", *["--deliver"] * (state == "firewall"), G)
    [finding] = follow(host, TARGET, status=1)["findings"]
    assert finding["id"] == state.replace("on another port", "not-delivered")
    assert "Run: " not in finding["remedy"] and f"(process {first.pid})" in finding["remedy"]
    assert f"{OTHER}:{port}" in finding["remedy"] and "First make" in finding["remedy"]
    first.stop()
    first = Program(host, OTHER, port=port, bind=OTHER, join="eth0")
    paste(host, follow(host, TARGET, status=1)["findings"][0])
    assert_whole(host, encoder, second)
    assert first.gets_all(first_channel)


def test_without_a_capture_no_command_is_given_that_could_mix(lab, host):
    add_first_player(lab, host)
    done = host.run(*WITHOUT_CAPTURE, host.igmphctl, "-s", host.control, "doctor", "--timeout", 0.1,
                    TARGET, check=False)
    assert "[not-joined]" in done.stdout and "--deliver" not in done.stdout


def test_one_command_does_not_bring_two_channels_to_one_socket(lab, host):
    Encoder(lab.far), Encoder(lab.far, group=OTHER), Program(host)
    host.ctl("join", G, OTHER)
    [finding] = follow(host, TARGET, f"{OTHER}:5000", status=1)["findings"]
    assert finding["id"] == "not-delivered" and "Run: " not in finding["remedy"]


@pytest.mark.parametrize("cause", ["delivery", "another program's join", "unicast"])
def test_media_that_meet_in_one_socket_are_a_finding_whatever_brings_them(lab, host, wire, cause):
    encoder, player = Encoder(lab.far), Program(host, join="eth0")
    assert_whole(host, encoder, player)
    if cause == "unicast":
        lab.far.ip(f"address add {OTHER_SENDER}/24 dev wire0")
        sender, numbers = lab.far.socket(socket.AF_INET, socket.SOCK_DGRAM), iter(range(2 ** 30))
        source = Source(lambda _: sender.sendto(media.ts(next(numbers)), (HOST, 5000)), [G], 100)
        lab.cleanup.callback(source.close)
    else:
        Encoder(lab.far, group=OTHER, source=OTHER_SENDER, kind="ts")
        host.ctl("join", "--deliver", OTHER) if cause == "delivery" else host.kernel_join(OTHER)
    assert not player.gets_all(encoder)
    evidence = only_finding(host, "mixed-streams", "socket")["evidence"]
    assert f"(process {player.pid})" in evidence
    assert f"{HOST if cause == 'unicast' else OTHER}:5000" in evidence
    assert "mixed-streams" in [each["id"] for each in follow(host, "--all", status=1)["findings"]]


@pytest.mark.parametrize("kind, settings, has_note", [
    ("udp", {}, True), ("ts", {"tells_groups": True}, True), ("ts", {"bind": OTHER}, False),
    ("ts", {"own_joins_only": True}, False), ("ts", {"port": 5002}, False)])
def test_other_kinds_are_a_note_and_sockets_that_keep_apart_are_nothing(lab, host, kind, settings,
                                                                        has_note):
    encoder, program = Encoder(lab.far), Program(host, bind=G, join="eth0")
    add_first_player(lab, host, kind, **settings)
    assert ("mixed-streams" in notes_of(assert_whole(host, encoder, program))) == has_note


@pytest.mark.parametrize("settings", [
    {"bind": HOST, "join": "eth0"}, {"bind": G, "device": "eth1"},
    {"bind": G, "own_joins_only": True}, {"bind": HOST}])
def test_a_sound_socket_does_not_hide_one_that_gets_nothing(lab, host, settings):
    lab.cable(host, "eth1", "wire1", "198.51.100.10")
    host.ctl("join", "--deliver", "eth0", G)
    encoder, sound = Encoder(lab.far), Program(host, bind=G)
    starved = Program(host, **settings)
    assert sound.gets_all(encoder) and starved.take() == []
    finding = only_finding(host, "unreached-socket", "socket")
    assert f"(process {starved.pid})" in finding["evidence"]


def test_a_socket_that_may_have_other_business_on_the_port_is_no_finding(lab, host):
    lab.cable(host, "eth1", "wire1", "198.51.100.10")
    encoder, program = Encoder(lab.far), Program(host, bind=G, join="eth0", device="eth0")
    Program(host, bind=G, join="eth1", device="eth1")
    service = Program(host, bind=HOST)
    reply = assert_whole(host, encoder, program, "-i", "eth0", TARGET)
    assert f"(process {service.pid})" in notes_of(reply)["unreached-socket"]["evidence"]


@pytest.mark.parametrize("address", [HOST, "198.51.100.77"])
def test_a_sender_on_this_host_that_binds_the_port_is_no_finding(lab, host, address):
    host.ctl("join", "--deliver", G)
    program, sender = Program(host, bind=G), host.socket(socket.AF_INET, socket.SOCK_DGRAM)
    sender.setsockopt(socket.IPPROTO_IP, socket.IP_TRANSPARENT, 1)
    sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton(HOST))
    sender.bind((address, 5000))
    lab.cleanup.callback(Source(lambda _: sender.sendto(b"own", (G, 5000)), [G], 50).close)
    wait_for(program.take)
    assert "sent by this host" in assert_arrives(host)["streams"][0]["stages"][2]["evidence"]


@pytest.mark.parametrize("target", [TARGET, G])
def test_what_lies_beside_a_damaged_stream_is_named(lab, host, target):
    audio = Encoder(lab.far, kind="rtp", damage="loss", rate=50)
    program = Program(host, join="eth0")
    Encoder(lab.far, port=5002, rate=200)
    assert not program.gets_all(audio)
    [finding] = follow(host, target, status=1)["findings"]
    assert finding["id"] == "stream-damaged" and "port 5002" in finding["remedy"]
    assert "to port 5000, the group brings" in finding["evidence"]
    assert f"Mbit/s to port 5002 from {frames.ROUTER}" in finding["evidence"]


@pytest.mark.parametrize("option", ["", "?pkt_size=1316"])
def test_ts_packets_that_straddle_datagrams_are_a_note(lab, host, option):
    lab.far.ip("address add 192.0.2.1/24 dev wire0", "route add 224.0.0.0/4 dev wire0")
    reader = host.listen()
    host.kernel_join(G)
    lab.far.spawn("ffmpeg", "-v", "quiet", "-re", "-f", "lavfi", "-i", "testsrc", "-f", "mpegts",
                  "-muxrate", "2M", f"udp://{TARGET}{option}")
    reader.settimeout(60)
    is_cut = max(len(reader.recv(2000)) for _ in range(50)) > 1316
    reader.close()
    note = notes_of(follow(host, G)).get("split-packets")
    assert is_cut == (not option) == (note is not None)
    assert option or "pkt_size=1316" in note["remedy"]
