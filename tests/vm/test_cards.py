"""Network cards that really filter, as qemu emulates them."""
import subprocess
import time
from pathlib import Path

import pytest

from slow_streams import RATE, assert_all_arrive, assert_none_arrive, captures
from manager import Manager
from streams import losses

CARDS = {"sender": 0, "virtio-net": 1, "e1000e": 2, "rtl8139": 3}
# These differ in the hash of each card, from each other and from 224.0.0.1.
JOINED, OTHER = "239.1.2.77", "239.9.130.201"


def take_card(lab, netns, card):
    [name] = [path.parent.name for path in Path("/sys/class/net").glob("*/address")
              if path.read_text() == f"52:54:00:00:00:0{CARDS[card]}\n"]
    subprocess.run(["ip", "link", "set", name, "name", "card", "netns", netns.path], check=True)
    # Process 1 names the first namespace. We do not, because we enter `netns` to run ip there.
    lab.cleanup.callback(netns.ip, "link set card down", f"link set card name {name} netns 1")
    netns.ip("link set card up")


@pytest.mark.parametrize("card", ["virtio-net", "e1000e", "rtl8139"])
def test_a_card_passes_what_is_joined_and_goes_on_through_a_restart(lab, card):
    host = lab.host()
    take_card(lab, lab.far, "sender")
    take_card(lab, host, card)
    host.await_up("card")
    manager = Manager(host)
    manager.start("[Interface card]\nFilterLimit=4")
    source = lab.stream(JOINED, OTHER, link="card", rate=RATE)
    joined, other = captures(host, "card", [JOINED]), captures(host, "card", [OTHER])

    def restart():
        manager.hand_over()
        time.sleep(0.5)
        manager.start()

    assert_none_arrive(source, joined | other)
    host.ctl("join", "card", JOINED)
    assert losses(source, joined, restart, 1) == {JOINED: 0}
    assert_none_arrive(source, other)
    host.ctl("join", "card", "239.5.0.0+9")
    assert losses(source, joined | other, restart, 1) == {JOINED: 0, OTHER: 0}
    host.ctl("leave", "card", "239.5.0.0+9")
    assert_all_arrive(source, joined)
    assert_none_arrive(source, other)
