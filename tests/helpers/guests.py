"""Containers behind a host: on a macvlan, on its bridge, or behind its multicast router."""
import socket
import struct

from lab import HOST


def add_bridge(host, name="br1", options=""):
    """Puts eth0 on a new bridge, which takes its address."""
    host.ip(f"link add {name} up type bridge {options}", f"link set eth0 master {name}",
            "address flush dev eth0", f"address add {HOST}/24 dev {name}")
    return name


def add_guest(lab, host, bridge=None, link="guest0"):
    """Returns a namespace whose eth0 is the other end of a link of the host."""
    guest = lab.host()
    host.ip(f"link add {link} up type veth peer name eth0 netns {guest.path}",
            f"link set {link} master {bridge}" if bridge else f"address add 10.0.0.1/24 dev {link}")
    guest.ip(f"address add {'192.0.2.20' if bridge else '10.0.0.2'}/24 dev eth0",
             "link set eth0 up")
    guest.await_up()
    host.await_up(link)
    return guest


def add_macvlan_guest(lab, host, parent="eth0", kind="macvlan mode bridge"):
    """Returns a namespace whose eth0 shares the switch port of a link of the host."""
    guest = lab.host()
    host.ip(f"link add link {parent} name guest netns {guest.path} type {kind}")
    guest.ip("link set guest name eth0", "address add 192.0.2.20/24 dev eth0", "link set eth0 up")
    guest.await_up()
    return guest


class MulticastRouter:
    """The least that smcroute or pimd does. It needs the kernel of scripts/test-vm."""

    def __init__(self, host, *links):
        self.socket = host.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_IGMP)
        self.socket.setsockopt(socket.IPPROTO_IP, 200, 1)  # MRT_INIT
        for number, link in enumerate(links):
            by_index, threshold = 8, 1
            self.socket.setsockopt(socket.IPPROTO_IP, 202, struct.pack(  # MRT_ADD_VIF
                "HBBIi4x", number, by_index, threshold, 0, host.link(link)["ifindex"]))

    def route(self, source, group):
        """From the first link to the second."""
        self.socket.setsockopt(socket.IPPROTO_IP, 204, struct.pack(  # MRT_ADD_MFC
            "4s4sH32s4I", socket.inet_aton(source), socket.inet_aton(group), 0, b"\0\1",
            0, 0, 0, 0))
