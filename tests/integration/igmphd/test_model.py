"""Random steps against the real daemon. IGMPH_SEED and IGMPH_MODEL_SECONDS vary the run."""
import collections
import contextlib
import ipaddress
import itertools
import os
import random
import select
import socket
import time

import pytest

import frames
from lab import Connection, G
from manager import Manager
from model import Interface, groups_of, texts
from netns import wait_for
from router import ANY, Router, covers

GROUPS = frames.groups(G, 7) + frames.groups("238.129.1.1", 2)  # some share a MAC address
SOURCES = [ANY, ANY, "198.51.100.1", "198.51.100.2"]
SHARED_GROUPS = GROUPS[:3]  # which the other program may join
GUESTS_GROUPS = GROUPS[1:5]
DIVERTING = (ANY, "239.1.1.99")  # delivered while the other program leaves
EVERYWHERE = {"list", "filter", "kernel", "wire"}
STEPS = 250


class Run:
    """Each step changes the model first, and then the daemon."""

    def __init__(self, lab, seed, managed, slice_size):
        self.lab, self.host, self.dice = lab, lab.host(), random.Random(seed)
        self.host.slice_size = slice_size
        for place in "all", "default":
            self.host.sysctl(f"ipv4/conf/{place}/igmpv2_unsolicited_report_interval", 20)
            self.host.sysctl(f"ipv4/conf/{place}/igmpv3_unsolicited_report_interval", 20)
        # /proc/net/mcfilter lists nothing before a link whose newest group has a source.
        self.host.kernel_join(G, "lo", SOURCES[-1])
        self.manager = Manager(self.host) if managed else None
        self.interfaces = [Interface(self.host, "eth0", "eth0"),
                           Interface(self.host, "eth1", "eth1*")]
        self.history, self.places, self.before = collections.deque(maxlen=40), set(), {}
        self.markers = iter(ipaddress.ip_network("239.64.0.0/10"))
        self.guests = {interface: lab.host() for interface in self.interfaces}
        for interface, guest in self.guests.items():
            guest.sysctl("ipv4/conf/all/force_igmp_version", 1)
            self.cable(interface)
        self.start()

    def start(self):
        (self.manager or self.host).start(self.config_text())
        self.clients = [Connection(self.host.control) for _ in range(3)]

    def config_text(self):
        return "".join(interface.config_text() for interface in self.interfaces)

    def some_pairs(self, among=()):
        among = sorted(among, key=str)
        count = self.dice.randint(1, 4)
        if among and self.dice.random() < 0.85:
            return self.dice.sample(among, min(count, len(among)))
        pairs = {(self.dice.choice(SOURCES), self.dice.choice(GROUPS)) for _ in range(count)}
        return sorted(pairs, key=str)

    def look(self):
        for interface in self.interfaces:
            interface.assert_none_absent(self.before[interface], self.places)

    def call(self, method, client=None, **parameters):
        """Watches for gaps until the reply comes. Returns whether the call succeeded."""
        self.history.append((method, client, parameters))
        with Connection(self.host.control) as fresh:
            connection = fresh if client is None else self.clients[client]
            connection.send(method, parameters)
            while not select.select([connection.socket], [], [], 0)[0]:
                self.look()
            return "error" not in connection.receive()

    def join(self, interface):
        pairs, deliver = self.some_pairs(), self.dice.random() < 0.3
        interface.runtime.update((pair, deliver) for pair in pairs)
        assert self.call("Join", interface=interface.name, groups=texts(pairs), deliver=deliver,
                         allow_missing=True)

    def leave(self, interface):
        holds = interface.runtime
        pairs, deliver = self.some_pairs({pair for pair, _ in holds}), self.dice.random() < 0.3
        possible = all(holds[pair, True] or holds[pair, False] for pair in pairs)
        if possible:
            holds -= collections.Counter(
                (pair, deliver if holds[pair, deliver] else not deliver) for pair in pairs)
        assert possible == self.call("Leave", interface=interface.name, groups=texts(pairs),
                                     deliver=deliver)

    def leave_all(self, interface):
        source, everywhere = self.dice.choice(SOURCES), self.dice.random() < 0.4
        wide = self.dice.random() < 0.3
        groups = GROUPS if wide else self.dice.sample(GROUPS, 4)
        for each in self.interfaces if everywhere else [interface]:
            for pair, deliver in list(each.runtime):
                if pair[1] in groups and source in (ANY, pair[0]):
                    del each.runtime[pair, deliver]
        named = texts((source, group) for group in (["224.0.0.0/4"] if wide else groups))
        self.call("Leave", groups=named, all=True,
                  interface=None if everywhere else interface.name)

    def hold(self, interface):
        client, pairs, deliver = self.dice.randrange(3), self.some_pairs(), self.dice.random() < 0.3
        interface.clients[client] |= {(pair, deliver) for pair in pairs}
        assert self.call("Join", client, interface=interface.name, groups=texts(pairs),
                         deliver=deliver, hold=True, allow_missing=True)

    def release(self, interface):
        client, deliver = self.dice.randrange(3), self.dice.random() < 0.3
        pairs = self.some_pairs(pair for pair, has in interface.clients[client] if has == deliver)
        holds = {(pair, deliver) for pair in pairs}
        if possible := holds <= interface.clients[client]:
            interface.clients[client] -= holds
        assert possible == self.call("Leave", client, interface=interface.name,
                                     groups=texts(pairs), deliver=deliver, hold=True)

    def hang_up(self, _):
        client = self.dice.randrange(3)
        for interface in self.interfaces:
            interface.clients[client].clear()
        self.clients[client].socket.close()
        self.clients[client] = Connection(self.host.control)

    def edit(self, interface):
        """Most groups stay, and many of them with another source."""
        kept = [pair for pair in sorted(interface.config, key=str) if self.dice.random() < 0.7]
        interface.config = {(self.dice.choice([source, *SOURCES]), group) for source, group in kept}
        interface.config.update(self.some_pairs()[1:])
        interface.config_delivered = {pair for pair in sorted(interface.config, key=str)
                                      if self.dice.random() < 0.4}
        if self.dice.random() < 0.3:
            interface.protocol = self.dice.choice(["v1", "v2", "v3", "v3", "v3"])
        if self.dice.random() < 0.3:
            interface.deliver_all = self.dice.random() < 0.5
        self.history.append((interface.protocol, interface.deliver_all, texts(interface.config),
                             texts(interface.config_delivered)))
        self.host.config.write_text(self.config_text())

    def reload(self, interface):
        self.edit(interface)
        assert self.call("Reload")

    def other_program(self, interface):
        """Linux itself loses what a program changes on a link that is down."""
        if not (interface.is_served() and interface.is_up):
            return
        pair = self.dice.choice(SOURCES), self.dice.choice(SHARED_GROUPS)
        if interface.foreign and self.dice.random() < 0.5:
            pair = self.dice.choice(sorted(interface.foreign, key=str))
        self.history.append((pair, pair in interface.foreign))
        if pair in interface.foreign:
            with self.delivering(interface):
                interface.foreign.pop(pair).close()
            return
        interface.foreign[pair] = self.host.kernel_join(pair[1], interface.link, pair[0])
        if interface.kernel_version == 2:  # which reports nothing for a second socket of a group
            interface.router.query([pair[1]])
        if not covers(self.before[interface]["wire"], pair):
            self.await_earlier_igmp(interface)

    def guest(self, interface):
        """It speaks IGMPv1, so that every leave on the port is the host's."""
        if not (interface.is_served() and interface.is_up):
            return
        if not interface.guest:
            interface.guest = self.guests[interface]
            self.host.ip(f"link add link {interface.link} name guest netns {interface.guest.path} "
                         "type macvlan")
            interface.guest.ip("link set guest up")
            interface.guest.await_up("guest")
        pair = ANY, self.dice.choice(GUESTS_GROUPS)
        self.history.append((pair, pair in interface.guests_joins))
        if pair in interface.guests_joins:
            interface.guests_joins.pop(pair).close()
            return
        interface.guests_joins[pair] = interface.guest.kernel_join(pair[1], "guest")
        self.call("Status")  # by its reply, a leave that was decided before the join has gone
        report_for_guest(interface, [pair])

    def await_earlier_igmp(self, interface):
        """A new stream starts with its own report, and not with what an old one has left behind.

        The kernel's IGMP keeps its order, so the report of a later join shows that it has come.
        """
        marker = str(next(self.markers))
        with self.host.kernel_join(marker, interface.link):
            wait_for(lambda: self.look() or interface.router.forwarded(marker), pause=0.002)

    @contextlib.contextmanager
    def delivering(self, interface):
        """Only on a link with delivery does the kernel's IGMP pass through the daemon."""
        request = {"interface": interface.name, "groups": texts([DIVERTING]), "deliver": True,
                   "hold": True}
        assert self.call("Join", 0, **request)
        yield
        assert self.call("Leave", 0, **request)

    def emulate(self, interface):
        """Emulated hosts come and go on the same switch port."""
        if not (interface.link and interface.is_up):
            return
        words = [self.dice.choice(["v2", "v3"]), *texts(self.some_pairs(interface.on_wire())),
                 *texts(self.some_pairs())]
        self.history.append(words)
        process = self.host.background("emulate", "-i", interface.link, "--hosts", 2, "--address",
                                       "10.9.0.1", "--timeout", 0.02, "--protocol", *words)
        wait_for(lambda: self.look() or process.poll() is not None)
        assert process.returncode == 0, process.communicate()

    def scan(self, interface):
        """It is stopped while it has groups, some of which others hold too."""
        if not (interface.is_served() and interface.is_up):
            return
        words = texts(self.some_pairs(interface.on_wire())) + texts(self.some_pairs())
        self.history.append(words)
        process = self.host.background("scan", "-i", interface.link, "--dwell", 0.2, "--timeout",
                                       1.6, *words)
        wait_for(lambda: self.look() or process.poll() is not None)
        assert "stopped by --timeout" in process.communicate()[1]

    def join_legs(self, interface):
        """Each leg of a pair is joined on its own link, or neither is."""
        a, b = sorted(self.interfaces, key=lambda each: each is not interface)
        if not (a.is_served() and b.is_served()):
            return
        legs, is_sound = [self.some_pairs()[0] for _ in "ab"], self.dice.random() < 0.7
        words = ["-i", f"{a.name},{b.name if is_sound else 'missing'}", "--pair",
                 "=".join(texts([leg])[0] for leg in legs)]
        self.history.append(words)
        for each, leg in zip((a, b), legs if is_sound else ()):
            each.runtime[leg, False] += 1
        process = self.host.background("join", *words)
        wait_for(lambda: self.look() or process.poll() is not None)
        assert (process.returncode == 0) == is_sound, process.communicate()

    def flap(self, interface):
        if interface.link:
            comes_up = not interface.is_up or self.dice.random() < 0.7
            self.set_down(interface)
            if comes_up:
                self.set_up(interface)

    def set_down(self, interface):
        end_guest(interface)
        self.host.ip(f"link set {interface.link} down")
        interface.is_up = False
        interface.router.listen()
        interface.router.sources.clear()
        self.before[interface]["wire"] = set()

    def set_up(self, interface):
        """The kernel may report before there is a carrier, so the router asks."""
        link = interface.link
        self.host.ip(f"link set {link} up",
                     f"route append 224.0.0.0/4 via {frames.ROUTER} dev {link} onlink")
        self.host.await_up(link)
        interface.is_up = True
        wait_for(lambda: self.lab.far.link("w" + interface.name)["operstate"] == "UP")
        interface.router.query(groups_of(interface.foreign))

    def rename(self, interface):
        if old := interface.link:
            self.set_down(interface)
            interface.link = interface.name if old != interface.name else "x" + old
            self.host.ip(f"link set {old} name {interface.link}")
            self.set_up(interface)

    def cable(self, interface):
        name = interface.link = interface.name
        self.lab.cable(self.host, name, "w" + name, up=False)
        interface.router = Router(self.lab.far.tap("w" + name, capacity=512, size=512))
        interface.kernel_version = self.dice.choice([2, 3, 3])
        self.host.sysctl(f"ipv4/conf/{name}/force_igmp_version", interface.kernel_version)
        self.set_up(interface)

    def replace_link(self, interface):
        end_guest(interface)
        if interface.link:
            self.host.ip(f"link delete {interface.link}")
            interface.router.tap.close()
        end_other_program(interface)
        interface.link = None
        self.before[interface] = interface.wanted()
        if self.dice.random() < 0.85:
            self.cable(interface)

    def set_all_up(self):
        """Linux keeps the sources of sockets that are closed while their link is down."""
        for each in self.interfaces:
            if each.link and not each.is_up:
                self.set_up(each)
        self.settle([])

    def kill_alone(self):
        """With no descriptor store, all delivery ends with the process, and the kernel says so."""
        self.host.kill()
        self.places = set()
        time.sleep(0.1)
        for each in self.interfaces:
            report_for_guest(each, each.guests_joins)

    def restart(self, interface):
        if not self.manager:
            self.set_all_up()
        if self.dice.random() < 0.5:
            self.edit(interface)
            if self.dice.random() < 0.5:
                self.clients[0].send("Reload")  # which the restart may cut short
        self.places -= {"list"}
        if self.manager:
            self.manager.hand_over() if self.dice.random() < 0.5 else self.host.kill()
        else:
            self.kill_alone()
        self.look()
        if self.dice.random() < 0.2:
            self.dice.choice([self.rename, self.replace_link])(interface)
        for client in self.clients:
            client.socket.close()
        self.start()
        for each, client, deliver in itertools.product(self.interfaces, range(3), (False, True)):
            if pairs := [pair for pair, has in each.clients[client] if has == deliver]:
                assert self.call("Join", client, interface=each.name, groups=texts(pairs),
                                 deliver=deliver, hold=True, allow_missing=True)

    def settle(self, exact):
        """`exact` are the interfaces and groups of which the router must forward no more."""
        deadline = time.monotonic() + 15
        while True:
            self.look()
            found = {each.name: each.differences() for each in self.interfaces}
            surplus = [(each.name, group) for each, group in exact if not is_exact(each, group)]
            if not any(found.values()) and not surplus:
                return
            assert time.monotonic() < deadline, f"{found} {surplus}"
            time.sleep(0.002)

    def step(self):
        changes = {self.join: 20, self.leave: 16, self.leave_all: 7, self.hold: 10,
                   self.release: 8, self.hang_up: 3, self.reload: 16}
        weights = {**changes, self.other_program: 7, self.flap: 5, self.rename: 2,
                   self.replace_link: 2, self.restart: 5, self.emulate: 3, self.guest: 7,
                   self.scan: 2, self.join_legs: 5}
        action = self.dice.choices(list(weights), list(weights.values()))[0]
        interface = self.dice.choice(self.interfaces)
        self.history.append((action.__name__, interface.name))
        self.before = {each: each.wanted() for each in self.interfaces}
        self.places = set(EVERYWHERE)
        exact = [(each, group) for each in self.interfaces
                 for group in set(GROUPS) - set(SHARED_GROUPS)
                 if action in changes and reports_sources(each) and is_exact(each, group)
                 and not each.shares_mac_with_guest(group)]
        action(interface)
        for each in self.interfaces:
            if action not in (self.hang_up, self.rename, self.replace_link):
                assert each.listed_rows() == each.expected_rows()
                assert each.listed_joins() == each.runtime_joins()
        self.settle([(each, group) for each, group in exact if reports_sources(each)])


def end_other_program(interface):
    while interface.foreign:
        interface.foreign.popitem()[1].close()


def report_for_guest(interface, pairs):
    for _, group in pairs:
        with interface.guest.socket(socket.AF_PACKET, socket.SOCK_RAW, 0) as sender:
            sender.sendto(frames.report(group), ("guest", 0))


def end_guest(interface):
    while interface.guests_joins:
        interface.guests_joins.popitem()[1].close()
    if interface.guest:
        interface.guest.ip("link delete guest")
    interface.guest = None


def reports_sources(interface):
    return interface.is_served() and interface.is_up and interface.protocol == "v3"


def is_exact(interface, group):
    held = {pair for pair in interface.held() if pair[1] == group}
    return interface.router.forwarded(group) == ({(ANY, group)} & held or held)


@pytest.mark.crowded
@pytest.mark.parametrize("slice_size", [None, 1], ids=["whole", "in slices of one"])
@pytest.mark.parametrize("managed", [False, True], ids=["alone", "with a descriptor store"])
def test_the_daemon_follows_the_model_and_nothing_wanted_is_ever_absent(lab, managed, slice_size):
    seed = int(os.environ.get("IGMPH_SEED", 1))
    until = time.monotonic() + float(os.environ.get("IGMPH_MODEL_SECONDS", 0))
    run, steps = Run(lab, f"{seed} {managed} {slice_size}", managed, slice_size), 0
    try:
        while steps < STEPS or time.monotonic() < until:
            steps += 1
            run.step()
    finally:
        print(f"IGMPH_SEED={seed}: {steps} steps, of which the last:", *run.history, sep="\n")
        for each in run.interfaces:
            print(each.config_text(), each.holds(), list(each.foreign), sep="\n")
    for interface in run.interfaces:
        end_other_program(interface)
    (run.manager or run.host).stop()
    for link in filter(None, (interface.link for interface in run.interfaces)):
        assert run.host.filter(link) == set() and not run.host.accepts_all(link)
        assert run.host.kernel_groups(link) == {}
    assert run.host.run("nft", "list", "tables").stdout == ""
