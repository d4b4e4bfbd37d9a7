"""What one interface should have, and how that is compared with what it has."""
import collections
import ipaddress

from frames import mac_of
from lab import entries
from router import ANY, covers, lasting, records_of

FILTER_LIMIT = 6


def groups_of(pairs):
    return {group for _, group in pairs}


def texts(pairs):
    return [f"{source}@{group}" if source else group for source, group in pairs]


def expand(item):
    source, _, groups = item.rpartition("@")
    ends = [ipaddress.ip_address(end) for end in groups.split("-")]
    return texts((source, str(ends[0] + i)) for i in range(int(ends[-1]) - int(ends[0]) + 1))


def is_from_the_kernel(frame):
    """It always sets Router Alert, which the daemon is told not to."""
    return bool(frame.options)


class Interface:
    def __init__(self, host, name, section):
        self.followed = None, {}
        self.host, self.name, self.section = host, name, section
        self.config, self.protocol, self.deliver_all = set(), "v3", False
        self.config_delivered = set()  # those of `config` that JoinDeliver= names
        self.runtime = collections.Counter()  # by (pair, deliver)
        self.clients = collections.defaultdict(set)  # of (pair, deliver), by client
        self.foreign = {}  # another program's sockets, by pair
        self.guest, self.guests_joins = None, {}  # a macvlan's namespace, and its sockets by pair
        self.link, self.is_up, self.router = None, False, None  # the link may have another name
        self.kernel_version = 3

    def config_text(self):
        return (f"[Interface {self.section}]\nFilterLimit={FILTER_LIMIT}\nRouterAlert=no\n"
                f"Protocol={self.protocol}\nDeliver={self.deliver_all}\n"
                + "".join(f"Join={text}\n" for text in texts(self.config - self.config_delivered))
                + "".join(f"JoinDeliver={text}\n" for text in texts(self.config_delivered)))

    def is_served(self):
        return self.link == self.name

    def holds(self):
        """Each hold, as (kind, pair, deliver)."""
        applies = self.section == self.name or self.is_served()
        return ([("config", pair, pair in self.config_delivered) for pair in self.config if applies]
                + [("runtime", *hold) for hold in self.runtime.elements()]
                + [("client", *hold) for holds in self.clients.values() for hold in holds])

    def held(self):
        return {pair for _, pair, _ in self.holds()}

    def delivered(self):
        return {pair for _, pair, deliver in self.holds() if deliver or self.deliver_all}

    def in_kernel(self):
        return (self.delivered() if self.is_served() else set()) | set(self.foreign)

    def on_wire(self):
        wanted = self.held() | set(self.foreign) | set(self.guests_joins)
        return wanted if self.is_served() and self.is_up else set()

    def shares_mac_with_guest(self, group):
        return mac_of(group) in map(mac_of, groups_of(self.guests_joins))

    def wanted(self):
        """What is wanted in each place. Nothing can arrive through a link that is down."""
        return {"list": self.held(), "filter": self.held() if self.is_served() else set(),
                "kernel": self.in_kernel() if self.is_up else set(), "wire": self.on_wire()}

    def expected_rows(self):
        rows, held, delivered = {}, self.held(), groups_of(self.delivered())
        for kind, (_, group), _ in self.holds():
            sources = [] if (ANY, group) in held else sorted(s for s, g in held if g == group)
            rows.setdefault(group, {"held_by": {"config": 0, "runtime": 0, "client": 0},
                                    "deliver": group in delivered, "sources": sources})
            rows[group]["held_by"][kind] += 1
        return rows

    def listed_rows(self):
        return {row["group"]: {"held_by": row["held_by"], "deliver": row["deliver"],
                               "sources": row["sources"] or []}
                for row in self.host.call("List")["memberships"]
                if row["interface"] == self.name and row["group"] != "224.0.0.1"}

    def followed_rows(self):
        """What a client has that lists only when the revision has changed."""
        if (revision := self.host.call("Revision")) != self.followed[0]:
            self.followed = revision, self.listed_rows()
        return self.followed[1]

    def runtime_joins(self):
        delivered = {pair for pair, deliver in +self.runtime if deliver}
        return {(text, pair in delivered) for pair, _ in +self.runtime for text in texts([pair])}

    def listed_joins(self):
        return {(text, join["deliver"]) for join in self.host.stream("ListJoins", "joins")
                if join["interface"] == self.name
                for item in join["groups"] for text in expand(item)}

    def filter_agrees(self):
        has, expected = self.host.filter(self.link), entries(*groups_of(self.held()))
        if self.host.accepts_all(self.link):
            return self.is_served() and len(expected) - 1 > FILTER_LIMIT * 3 // 4 and not has
        return has == expected and len(has) <= FILTER_LIMIT + 1 if self.is_served() else not has

    def differences(self):
        """Each place that does not have what it should, with what it has and what it should."""
        found = {"list": (self.listed_rows(), self.expected_rows()),
                 "list by revision": (self.followed_rows(), self.expected_rows())}
        if self.link:
            found["filter"] = self.filter_agrees(), True
        if self.link and self.is_up:
            found["groups"] = set(self.host.kernel_groups(self.link)), groups_of(self.in_kernel())
            found["sources"] = (self.host.kernel_sources(self.link),
                                {pair for pair in self.in_kernel() if pair[0]})
            found["wire"] = [pair for pair in self.on_wire() if not self.router.forwards(pair)], []
        return {place: pair for place, pair in found.items() if pair[0] != pair[1]}

    def assert_none_absent(self, before, places):
        """Looks once at what is wanted both now and `before`."""
        staying = {place: lasting(before[place], pairs) if place in places else set()
                   for place, pairs in self.wanted().items()}
        if staying["list"]:
            listed = {(source, group) for group, row in self.listed_rows().items()
                      for source in row["sources"] or [ANY]}
            assert all(covers(listed, pair) for pair in staying["list"]), listed
        if not self.link:
            return
        macs = set(map(mac_of, groups_of(staying["filter"])))
        # It is read twice, since it may close between the first two looks.
        assert (macs <= self.host.filter(self.link) or self.host.accepts_all(self.link)
                or macs <= self.host.filter(self.link))
        assert groups_of(staying["kernel"]) <= set(self.host.kernel_groups(self.link))
        cuts = [(pair, is_from_the_kernel(frame), records_of(frame))
                for frame, pair in self.router.listen(staying["wire"])]
        assert not cuts, (self.name, cuts)
