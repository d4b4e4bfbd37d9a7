"""What an IGMPv3 router with fast leave concludes from the frames of one host."""
import frames

ANY = None  # in place of a source


def covers(pairs, pair):
    """True if one who asks for `pairs` gets the stream of this (source, group)."""
    return pair in pairs or (ANY, pair[1]) in pairs


def lasting(before, after):
    """The streams that are wanted both before and after."""
    return {pair for pair in before | after if covers(before, pair) and covers(after, pair)}


def records_of(frame):
    older = {frames.V1_REPORT: frames.IS_EX, frames.V2_REPORT: frames.IS_EX,
             frames.LEAVE: frames.TO_IN}
    return [(older[frame.kind], frame.group, ())] if frame.kind in older else frame.records()


class Router:
    def __init__(self, tap):
        self.tap, self.sources = tap, {}

    def forwarded(self, group):
        return {(source, group) for source in self.sources.get(group, ())}

    def forwards(self, pair):
        return covers(self.forwarded(pair[1]), pair)

    def query(self, groups):
        self.tap.send(*(frames.v3_query(1, group) for group in sorted(groups)))

    def take_record(self, kind, group, sources):
        now = self.sources.get(group, set())
        if kind in (frames.IS_EX, frames.TO_EX):
            now = {ANY}
        elif kind == frames.TO_IN:
            now = set(sources)
        elif kind == frames.BLOCK:
            now = now - set(sources)
        elif ANY not in now:
            now = now | set(sources)
        self.sources[group] = now

    def listen(self, wanted=()):
        """Takes in the new frames. Returns each (frame, pair) by which it cut a wanted stream."""
        by_group, cuts = {}, []
        for pair in wanted:
            by_group.setdefault(pair[1], []).append(pair)
        arrived = self.tap.frames()
        for frame in arrived:
            for record in records_of(frame) if frame.dst_mac == frames.mac_of(frame.dst) else ():
                flowing = list(filter(self.forwards, by_group.get(record[1], ())))
                self.take_record(*record)
                cuts += [(frame, pair) for pair in flowing if not self.forwards(pair)]
        arrived.clear()
        return cuts
