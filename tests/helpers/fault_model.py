"""Builds a host with random faults, and holds doctor to what a program counts at its socket."""
import json
import random
import socket

import frames
from doctor_runner import TARGET, chain, let_querier_die, paste, rewrite, send_from_host
from encoder import Encoder, Program
from guests import MulticastRouter, add_bridge, add_guest
from lab import G, HOST
from netns import wait_for

SENDER, RIVAL, WRONG = "203.0.113.9", "203.0.113.10", "203.0.113.66"
OTHER_CHANNEL, OTHER_SENDER, REWRITTEN = "239.2.2.2", "192.0.2.2", "203.0.113.77"
ON_THE_WAY = ["damage", "checksums", "fragments", "other port", "silence", "too large"]
AT_THE_HOST = ["first player", "second socket", "igmp blocked", "local sender", "snat", "dnat",
               "large neighbour"]
FAULTS = {
    "host": ON_THE_WAY + ["other mac", "vlan", "two encoders", "two links", "rp_filter",
                          "firewall", "overflow", "no program", "link down", "router",
                          "dead querier"] + AT_THE_HOST,
    "switched": ON_THE_WAY + ["two encoders", "rp_filter", "firewall", "overflow", "no program",
                              "egress rule"] + AT_THE_HOST,
    "bridged": ON_THE_WAY + ["firewall", "two encoders"],
    "routed": ON_THE_WAY + ["firewall", "ttl", "rp_filter"],
}
MOVES_THE_STREAM = {"vlan", "two links", "link down", "router", "program by default route"}
HIDES_THE_STREAM = MOVES_THE_STREAM | {"other port", "silence", "too large", "egress rule"}
# What doctor could not tell apart from a fault, or the model could not predict beside it.
NOT_WITH = {
    "dead querier": MOVES_THE_STREAM | {"igmp blocked"},
    "igmp blocked": MOVES_THE_STREAM,
    "first player": {"two links", "link down", "router", "egress rule"},
    "second socket": MOVES_THE_STREAM | {"egress rule"},
    "large neighbour": HIDES_THE_STREAM | {"program for another source", "fragments"},
    "local sender": {"link down", "router", "program for the source", "program for another source"},
    "snat": {"program for the source", "program for another source", "two links"},
    "dnat": HIDES_THE_STREAM | {"firewall", "rp_filter", "other mac", "snat", "configured",
                                "joined", "nobody", "fragments", "checksums", "local sender",
                                "program for the source", "program for another source"},
}
PLACES = ["host"] * 4 + ["switched"] * 2 + ["bridged"]
JOINS = ["delivered", "configured", "joined", "nobody", "program", "program for the source",
         "program for another source", "program by default route"]
# These must come with a command.
MENDABLE = {"not-joined", "not-delivered", "link-down", "too-large", "other-interface",
            "other-vlan", "rp-filter", "firewall", "ttl-expired", "sends-failing", "igmp-blocked"}


class Scene:
    """The stream comes on eth0, but the way to its sender is the default route, on eth1.

    It is flooded there, or comes from a switch only while it is joined. The program runs on the
    host, or in a guest behind its bridge or its multicast router.

    `present` has the id of each fault that is still there, with what a person would do to end it.
    """

    def __init__(self, lab, seed, given=None, rate=100, is_full_kernel=False, join=None):
        """A place and one fault may be `given`. With `join` too, no further fault is added."""
        self.lab, self.random, self.present = lab, random.Random(seed), {}
        self.is_full_kernel, self.slow, self.has_two_links = is_full_kernel, None, False
        self.place, *faults = given or [self.random.choice(PLACES)]
        others = [name for name in FAULTS[self.place]
                  if name not in faults and (is_full_kernel or name != "router")]
        count = 0 if join else self.random.choice([0, 1, 2, 2, 3, 3, 4])
        self.faults = faults + self.random.sample(others, count)
        self.has_guest = self.place in ("bridged", "routed")
        self.join = "program" if self.has_guest else join or self.random.choice(
            [name for name in JOINS if self.place == "host" or "source" not in name])
        for name in reversed(self.faults[len(faults):]):
            if any(name in NOT_WITH.get(other, ()) for other in faults) or NOT_WITH.get(
                    name, set()) & {self.join, *self.faults}:
                self.faults.remove(name)
        self.first_player = self.second_socket = self.local_sender = None
        self.kind = self.random.choice(["rtp-ts", "ts", "rtp", "udp"])
        if {"damage", "fragments", "too large", "two encoders", "first player"} & set(self.faults):
            self.kind = self.random.choice(["rtp-ts", "ts"])
        self.story = [seed, self.place, self.join, self.kind, *self.faults]
        self.build(rate)
        for fault in sorted(set(self.faults) - {"egress rule"}):  # that must precede the join
            getattr(self, "add_" + fault.replace(" ", "_"))()

    def build(self, rate):
        far, host = self.lab.far, self.lab.host()
        self.host = self.home = host
        if is_switched := self.place == "switched":
            self.lab.strict_switch()
        self.lab.cable(host, bridge="br0" if is_switched else None)
        if is_switched:
            self.lab.strict_port("wire0")
            # Otherwise the kernel repeats a leave up to a second later, while doctor looks.
            host.sysctl("ipv4/conf/eth0/igmpv3_unsolicited_report_interval", 10)
        self.lab.cable(host, "eth1", "wire1", "198.51.100.10", "02:00:00:00:00:11")
        far.ip("link set lo up", f"address add {SENDER}/32 dev lo",
               "address add 198.51.100.1/24 dev wire1")
        far.sysctl("ipv4/conf/all/arp_ignore", 1)
        host.ip("route add default via 198.51.100.1")
        self.server = far.socket(socket.AF_INET, socket.SOCK_STREAM)
        self.server.bind((SENDER, 80))
        self.server.listen(64)
        self.encoder = Encoder(far, ["source" if is_switched else "wire0"], kind=self.kind,
                               source=SENDER, ttl=8, rate=rate)
        if "egress rule" in self.faults and not self.join.startswith("program"):
            host.run("sh", "-c", chain("netdev", "egress device eth0", "ip protocol igmp drop"))
            self.present["sends-failing"] = None
        if self.has_guest:
            bridge = add_bridge(host) if self.place == "bridged" else None
            self.home = add_guest(self.lab, host, bridge)
        if self.place == "routed":
            MulticastRouter(host, "eth0", "guest0").route(SENDER, G)
        key = {"delivered": "JoinDeliver", "configured": "Join"}.get(self.join)
        host.start("[Interface eth0]\nProtocol=v3\n" + (f"{key}={G}" if key else ""))
        if self.join == "joined" or self.place == "routed":
            host.ctl("join", "eth0", G)
        self.settings = {"bind": self.random.choice(["", G])}
        if self.join.startswith("program"):
            self.settings["join"] = "" if "default" in self.join else "eth0"
        if "source" in self.join:
            self.settings["source"] = WRONG if "another" in self.join else SENDER
        if "another" in self.join:
            self.present["other-source"] = lambda: self.restart_program(source=SENDER)
        self.program = Program(self.home, **self.settings)

    def restart_program(self, **changes):
        self.settings.update(changes)
        started = Program(self.home, **self.settings)
        self.program.stop()
        self.program = started

    def spoil(self, finding, **changes):
        before = {name: getattr(self.encoder, name) for name in changes}
        vars(self.encoder).update(changes)
        self.present[finding] = lambda: vars(self.encoder).update(before)

    def add_damage(self):
        damage = self.random.choice(["loss", "repeats", "swaps", "headers"])
        self.spoil("stream-damaged", damage=damage)

    def add_checksums(self):
        self.spoil("udp-checksum", checksums=self.random.choice(["some", "all"]))

    def add_fragments(self):
        self.spoil("fragments-lost", fragments=self.random.choice(["first", "last", "every first"]))

    def add_other_port(self):
        self.spoil("other-port", port=5004)

    def add_silence(self):
        self.spoil("no-traffic", is_silent=True)

    def add_other_mac(self):
        self.host.ip("link set eth0 promisc on")
        self.spoil("other-mac", mac="02:00:00:00:00:77")

    def add_vlan(self):
        self.spoil("other-vlan", vlan=7)

    def add_ttl(self):
        self.spoil("ttl-expired", ttl=1)

    def add_too_large(self):
        self.host.ip("link set eth0 mtu 1280")
        self.present["too-large"] = None

    def add_link_down(self):
        self.host.ip("link set eth0 down")
        self.present["link-down"] = None

    def add_two_encoders(self):
        rival = self.encoder.add_rival(RIVAL)
        self.present["several-senders"] = lambda: self.encoder.rivals.remove(rival)

    def add_two_links(self):
        self.encoder.add_link("wire1")
        self.host.ctl("join", "--deliver", "eth1", G)
        self.has_two_links = True

    def add_rp_filter(self):
        self.host.sysctl(f"ipv4/conf/{self.random.choice(['all', 'default'])}/rp_filter", 1)
        self.host.sysctl("ipv4/conf/eth0/rp_filter", 1)
        if self.random.random() < 0.5:
            self.host.ip("route add default via 198.51.100.1 table 9",
                         f"rule add to {SENDER} table 9")
        self.present["rp-filter"] = None

    def add_firewall(self):
        share = self.random.choice(["", "numgen inc mod 7 < 3 "])
        rule = f"ip daddr {G} ip protocol udp {share}drop"
        hook = "forward" if self.has_guest else "input"
        self.host.run("sh", "-c", self.random.choice([
            chain("inet", hook, rule), chain("netdev", "ingress device eth0", rule),
            f"iptables-nft -A {hook.upper()} -p udp -j DROP",
            chain("bridge", hook, rule) if self.place == "bridged" else chain("ip", hook, rule)]))
        self.present["firewall"] = None

    def add_overflow(self):
        self.slow = Program(self.host, bind=G, reads=False, buffer=1)

        def mend():
            self.slow.stop()
            self.slow = None

        self.present["receiver-overflow"] = mend

    def add_no_program(self):
        if "overflow" not in self.faults and not self.join.startswith("program"):
            bind = self.settings["bind"]
            self.restart_program(**self.random.choice([{"port": 5002}, {"bind": HOST}]))
            self.present["no-listener"] = lambda: self.restart_program(port=5000, bind=bind)

    def add_router(self):
        add_guest(self.lab, self.host)
        MulticastRouter(self.host, "eth0", "guest0")

    def another_encoder(self, **settings):
        return Encoder(self.lab.far, ["source" if self.place == "switched" else "wire0"],
                       rate=self.encoder.rate, **settings)

    def add_first_player(self):
        """It binds 0.0.0.0, and watches another channel on the same port."""
        self.other_channel = self.another_encoder(group=OTHER_CHANNEL, source=OTHER_SENDER)
        self.first_player = Program(self.host, OTHER_CHANNEL, join="eth0")
        if self.place == "switched":
            wait_for(lambda: OTHER_CHANNEL in self.lab.mdb("wire0"))

        def mend():
            self.first_player.stop()
            self.first_player = None
            self.restart_program(bind=self.settings["bind"] or G)

        self.present["mixed-streams"] = mend

    def add_second_socket(self):
        self.second_socket = Program(self.host, bind=HOST, join="eth0")

        def mend():
            self.second_socket.stop()
            self.second_socket = None

        self.present["unreached-socket"] = mend

    def add_large_neighbour(self):
        self.another_encoder(source=SENDER, port=5010)

    def add_dead_querier(self):
        let_querier_die(self.host, self.lab.far.tap("wire0"))
        self.present["querier-silent"] = lambda: self.host.reload(
            self.host.config.read_text() + "\nRefreshInterval=60")

    def add_igmp_blocked(self):
        self.host.run("sh", "-c", chain("inet", "input", "ip protocol igmp drop", table="igmp_"))
        self.lab.far.tap("wire0").send(frames.v3_query(1))
        wait_for(lambda: self.host.status()["querier"])
        self.present["igmp-blocked"] = None

    def add_local_sender(self):
        self.local_sender = send_from_host(self.host)

    def add_snat(self):
        rule = "ip saddr set" if self.is_full_kernel else "snat to"
        rewrite(self.host, "input", f"ip saddr {SENDER} ip daddr {G} {rule} {REWRITTEN}")
        self.encoder.rewritten_source = REWRITTEN
        # A flow that the kernel began to track while the rule was being added is never rewritten.
        self.encoder.source_port += 1

    def add_dnat(self):
        rewrite(self.host, "prerouting", f"ip daddr {G} udp dport 6000 dnat to {G}:5000")
        self.encoder.port = 6000

    def will_lapse(self):
        needs_kernel = G in self.host.kernel_groups() and G not in self.host.members()
        return "querier-silent" in self.present or "igmp-blocked" in self.present and needs_kernel

    def is_first_player_mixed(self):
        """It is asked twice, so that only what comes after the last remedy counts."""
        if not self.first_player:
            return False
        self.first_player.take()
        self.encoder.await_more()
        return {source for source, _ in self.first_player.take()} - {HOST} > {OTHER_SENDER}

    def is_there(self, finding):
        """Joins change as remedies are pasted, so the findings about them are checked afresh."""
        link, kernel = finding["interface"], self.host.kernel_groups
        if finding["id"] == "not-joined":
            return G not in kernel(link) and G not in self.host.members(link)
        if finding["id"] == "not-delivered":
            return G not in kernel(link)
        if finding["id"] == "other-interface":
            return (link == "eth1" and not self.has_two_links or self.encoder.vlan or
                    self.has_two_links and "too-large" in self.present)
        if finding["id"] == "arrives-twice":
            return self.has_two_links and G in kernel("eth1")
        if finding["id"] == "no-traffic" and link == "eth1" and not self.has_two_links:
            return True
        if finding["id"] == "no-traffic" and link == "eth0" and self.encoder.vlan:
            # Once the group is joined on the VLAN, the join that was left behind gets nothing.
            return "no-traffic" in self.present or G in self.host.members("eth0.7")
        if finding["id"] == "receiver-overflow":
            return self.slow and f"(process {self.slow.pid})" in finding["evidence"]
        return finding["id"] in self.present

    def ask(self):
        done = self.host.run(self.host.igmphctl, "-s", self.host.control, "--json", "doctor",
                             "--timeout", 1.5, TARGET, check=False)
        reply = json.loads(done.stdout)
        assert done.returncode == bool(reply["findings"]), done.stderr
        self.not_checked = reply["not_checked"]
        return reply["findings"]

    def assert_unicast_works(self):
        client = self.host.socket(socket.AF_INET, socket.SOCK_STREAM)
        client.settimeout(10)
        client.connect((SENDER, 80))

    def can_paste(self, finding):
        has_support = self.is_full_kernel or finding["id"] != "other-vlan"
        return has_support and "Run: " in finding["remedy"]

    def mend(self, findings):
        if any("First make" in finding["remedy"] for finding in findings):
            return self.present.pop("mixed-streams")()
        for finding in findings:
            if finding["id"] == "stream-damaged" and "large neighbour" in self.faults:
                assert "to port 5010" in finding["evidence"], self.story
            assert finding["id"] not in MENDABLE or "Run: " in finding["remedy"], self.story
        if pasted := [finding for finding in findings if self.can_paste(finding)]:
            had_picture = self.first_player and self.first_player.gets_all(self.other_channel)
            for finding in pasted:
                paste(self.host, finding)
                if finding["id"] in ("sends-failing", "link-down", "too-large", "ttl-expired",
                                     "igmp-blocked"):
                    self.present.pop(finding["id"], None)
                self.assert_unicast_works()
            if "link-down" in [finding["id"] for finding in pasted]:
                self.host.await_up()
            assert not (had_picture and self.is_first_player_mixed()), self.story
        elif mended := {finding["id"] for finding in findings} & set(self.present):
            for name in sorted(mended):
                self.present.pop(name)()
        else:  # the stream cannot be seen on the link that it is sent to, so the user tries that
            assert ("--join -i eth0" in findings[0]["remedy"] or self.host.members("eth1") or
                    "link down" in self.faults), self.story
            self.host.ctl("join", "--deliver", "eth0", G)

    def await_switch(self):
        """The leave of a socket that was closed cuts the stream until the daemon has reported."""
        is_joined = G in self.host.members() or G in self.host.kernel_groups()
        if self.place == "switched" and is_joined and "sends-failing" not in self.present:
            self.encoder.await_more()  # until the kernel has sent and repeated that leave
            wait_for(lambda: G in self.lab.mdb("wire0"))

    def play(self):
        """Mends what doctor finds until it finds nothing, and returns the ids of the findings."""
        named, earlier = [], []
        while True:
            self.await_switch()
            findings, is_whole = self.program.during(self.encoder, self.ask)
            self.story.append([(each["id"], each["evidence"], each["remedy"]) for each in findings])
            if self.local_sender and "what the network brings" in self.not_checked and not findings:
                self.local_sender = self.local_sender.close()  # since doctor could not tell
                continue
            is_sound = is_whole and not (self.slow or self.second_socket or self.will_lapse() or
                                         self.is_first_player_mixed())
            assert bool(findings) != is_sound, self.story
            assert all(map(self.is_there, findings)), self.story
            if not findings:
                return named
            commands = [each["remedy"] for each in findings if self.can_paste(each)]
            assert not set(commands) & set(earlier) and len(named) < 30, self.story
            earlier = earlier + commands if commands else []  # a repair by hand starts afresh
            named += [finding["id"] for finding in findings]
            self.mend(findings)
