"""Which link each leg of a pair is joined on, and folders of SDP files."""
import json
import os
import subprocess

import pytest

import pairs
from lab import IGMPHCTL
from pairs import A, B, PAIR, SOURCE_A, SOURCE_B

APART = {"eth0": {A}, "eth1": {B}}


@pytest.fixture
def plant(lab, host):
    pairs.add_second_link(lab, host)
    (host.folder / "stage.sdp").write_text(pairs.sdp(sources=True))
    return host


def joined(host):
    return {name: set(groups) for name in ("eth0", "eth1") if (groups := host.members(name))}


def dry_run(*arguments, status=0):
    done = subprocess.run([IGMPHCTL, "join", "--dry-run", "--json", *arguments], text=True,
                          capture_output=True)
    assert done.returncode == status, done.stderr
    return [" ".join(filter(None, map(entry.get, ("groups", "leg", "interface"))))
            for entry in json.loads(done.stdout or '{"entries": []}')["entries"]], done.stderr


@pytest.mark.parametrize("routes, interface, expected", [
    ((), "eth0,eth1", APART),
    ((), "eth1,eth0", {"eth0": {B}, "eth1": {A}}),
    ((), "eth1", {"eth1": {A, B}}),
    ((), "eth1,eth1", {"eth1": {A, B}}),
    (("239.1.0.0/16 dev eth0", "239.2.0.0/16 dev eth1"), None, APART),
    (("239.1.0.0/16 dev eth1", "239.2.0.0/16 dev eth0"), None, {"eth0": {B}, "eth1": {A}}),
    ((), None, APART),
    (("default dev eth0",), None, APART),
    (("224.0.0.0/4 dev eth1", f"{SOURCE_B} dev eth0"), None, {"eth1": {A, B}})])
def test_each_leg_is_joined_and_left_on_its_own_link(plant, routes, interface, expected):
    plant.ip(*(f"route add {route}" for route in routes))
    arguments = ["-f", plant.folder / "stage.sdp", *["-i", interface] * bool(interface)]
    plant.ctl("join", *arguments)
    assert joined(plant) == expected
    plant.ctl("leave", *arguments)
    assert joined(plant) == {}


def test_the_default_interface_comes_before_the_routes(plant):
    plant.reload("[Daemon]\nDefaultInterface=eth1")
    plant.ctl("join", "-f", plant.folder / "stage.sdp")
    assert joined(plant) == {"eth1": {A, B}}


def test_the_routes_of_another_namespace_than_the_daemons_choose_nothing(lab, plant):
    other = lab.host()
    other.control = plant.control
    other.ip("link add eth0 up type veth peer name eth1", "link set eth1 up",
             f"route add {A} dev eth0", f"route add {B} dev eth1")
    plant.ip("route add default dev eth1")
    other.ctl("join", A, B)
    assert joined(plant) == {"eth1": {A, B}}


def test_a_stream_that_is_no_leg_follows_its_source_only_if_its_group_has_no_route(plant):
    assert plant.json("join", f"{SOURCE_B}@{B}")["interface"] == "eth1"
    plant.ip("route add default dev eth0")
    assert plant.json("join", f"{SOURCE_B}@{A}")["interface"] == "eth0"


def test_what_was_joined_on_a_named_link_can_be_left_without_the_name(plant):
    plant.ctl("join", "eth0", "-f", plant.folder / "stage.sdp")
    plant.ctl("leave", "-f", plant.folder / "stage.sdp")
    assert joined(plant) == {}


def test_a_range_is_split_wherever_a_route_or_a_rule_begins_or_ends(plant):
    plant.ip("route add 239.0.0.0/8 dev eth0", "route add 239.1.1.8/30 dev eth1",
             "route add default dev eth1 table 7", "rule add to 239.1.1.20 table 7")
    plant.ctl("join", "239.1.1.0/27")
    assert joined(plant)["eth1"] == {f"239.1.1.{n}" for n in (8, 9, 10, 11, 20)}
    assert len(joined(plant)["eth0"]) == 27


def test_a_list_on_two_links_is_joined_whole_or_not_at_all(plant):
    assert "unknown interface eth9" in plant.refused("join", "-i", "eth0,eth9", "--pair", PAIR)
    assert joined(plant) == {}
    plant.ip("route add 239.1.0.0/16 dev eth0", "route add 239.2.0.0/16 dev eth1")
    plant.reload("[Daemon]\nMaxMemberships=10")
    assert "MaxMemberships" in plant.refused("join", A, "239.2.0.0/24")
    assert joined(plant) == {}


def test_leg_takes_one_leg_of_the_pairs_of_its_own_section(plant):
    (plant.folder / "single").write_text("239.3.1.1")
    plant.reload("[Interface eth0]\nJoinFile=stage.sdp\n[Interface eth1]\nJoinFile=stage.sdp")
    assert joined(plant) == {"eth0": {A, B}, "eth1": {A, B}}
    reply = plant.reload("[Interface eth0]\nJoinFile=stage.sdp\nLeg=A\nJoinFile=single\n"
                         "[Interface eth1]\nLeg = b\nJoinFile=stage.sdp\n[Interface eth1]\nLeg=a")
    assert joined(plant) == {"eth0": {A, "239.3.1.1"}, "eth1": {B}}
    assert "single: has no pairs" in reply["notes"][0] and "does nothing" in reply["notes"][1]
    plant.config.write_text("[Interface eth0]\nLeg=red\n")
    assert "igmphd.conf:2: Leg=: must be a or b, not red" in plant.refused("reload")
    plant.kill()
    plant.start()  # with the copy of the last configuration that was accepted
    assert [each["leg"] for each in plant.call("Configuration")["lists"]] == ["a", "b"]
    assert plant.members("eth1")[B]["name"] == "Stage"


def test_a_folder_gives_its_sdp_files_and_one_that_is_empty_cuts_no_stream(plant):
    folder = plant.folder / "senders [1]"
    folder.mkdir()
    (folder / "one.sdp").write_text(pairs.sdp("One"))
    (folder / "Two.SDP").write_text(pairs.sdp("Two", "239.1.1.2", "239.2.1.2"), "utf-16")
    (folder / "._one.sdp").write_bytes(b"\0\5\x16\7")
    (folder / "one.sdp.bak").write_text(pairs.sdp("Old", "239.1.1.3", "239.2.1.3"))
    entries, said = dry_run("-f", folder)
    assert entries == [f"{A} a", "239.1.1.2 a", f"{B} b", "239.2.1.2 b"]
    assert "one.sdp.bak: skipped 1 file whose name does not end in .sdp" in said
    plant.reload(f"[Interface eth1]\nLeg=b\nJoinFile={folder}/")
    assert {group: row["name"] for group, row in plant.members("eth1").items()} == {
        B: "One", "239.2.1.2": "Two"}
    (folder / "one.sdp").write_text("")
    os.utime(folder / "one.sdp", (2e9, 2e9))
    assert plant.call("Configuration")["lists"][0]["changed"]
    assert "one.sdp: describes no stream" in plant.refused("reload")
    assert joined(plant) == {"eth1": {B, "239.2.1.2"}}
    assert "give --skip-bad" in dry_run("-f", folder, status=1)[1]
    assert len(dry_run("-f", folder, "--skip-bad")[0]) == 2
    assert "only be read as sdp" in dry_run("-f", folder, "--format", "csv", status=1)[1]
    assert "no file ends in .sdp" in dry_run("-f", plant.runtime, status=1)[1]


@pytest.mark.parametrize("text, legs, note", [
    (f"Name,Group A,Port A,Group B,Port B\nDepth,{A},5000,{B},6000", "ab", ""),
    (f"Feed B;Feed A\n{A};{B}", "ba", ""),
    (f"name\tA\tB\nDepth\t{A}:5000\t{B}:5000", "ab", ""),
    (f"McastA,McastB\n{A},{B}", "ab", ""),
    (f"red_ip,blue_ip\n{A},{B}", "ab", ""),
    (f"Name,A-Side,B-Side\nOne,{A},\nTwo,,{B}", "ab", ""),
    (f"Name,Main,Backup\nNews,{A},{B}", "--", ""),
    (f"Name,A/B feed,Gaps\nNews,{A},{B}", "--", ""),
    (f"A,B\n{A} 239.1.1.9,{B}", "aab", ":2: skipped 1 pair"),
    (pairs.sdp("-", b="239.1.1.2"), "ab", ""),
    (pairs.sdp().replace("DUP primary secondary", "DUP secondary primary"), "ba", ""),
    (pairs.sdp().replace("DUP", "FID"), "--", ""),
    (pairs.sdp().replace("mid:secondary", "mid:other"), "--", ":5: skipped 1 pair"),
    (json.dumps({"transport_params": [{"multicast_ip": A}, {"multicast_ip": B}]}), "ab", "")])
def test_the_lists_that_declare_pairs(folder, text, legs, note):
    (folder / "list").write_text(text)
    entries, said = dry_run("-f", folder / "list")
    assert "".join((entry + " -").split()[1] for entry in entries) == legs
    assert note in said and ("skipped" in said) == bool(note)


def test_pair_takes_ranges_and_the_channels_of_a_file(folder):
    (folder / "list").write_text(f"{A}:5000 News\n{B}:5000 News\n239.3.1.1")
    entries, said = dry_run("-i", "x,y", "-f", folder / "list", "--pair", f"{A}={B}", "--pair",
                            f"{SOURCE_A}@232.1.1.1+2=232.2.1.1+2")
    assert entries == [f"{A} a x", "239.3.1.1 x", f"{SOURCE_A}@232.1.1.1-232.1.1.2 a x",
                       "232.2.1.1-232.2.1.2 b y", f"{B} b y"]
    assert "1 channel is in no pair, and so taken to be on x" in said
    assert "as many groups" in dry_run("--pair", f"{A}+2={B}", status=1)[1]
    assert "write it as A=B" in dry_run("--pair", f"{A},{B}", status=2)[1]
    assert "10.1.1.1" in dry_run("--pair", f"{A}=10.1.1.1", status=1)[1]
