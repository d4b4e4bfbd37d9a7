"""Streams at a rate that an emulated machine can keep up."""
import time

from streams import Receiver, await_flowing, losses

RATE = 20


def assert_all_arrive(source, receivers, timeout=30):
    await_flowing(source, receivers, timeout)
    assert losses(source, receivers, lambda: time.sleep(1)) == dict.fromkeys(receivers, 0)


def assert_none_arrive(source, receivers):
    first = source.sent + 2
    time.sleep(1.5)
    assert source.sent > first + 10
    assert [name for name, receiver in receivers.items()
            if max(receiver.numbers.copy(), default=0) > first] == []


def captures(host, name, groups):
    return {group: Receiver.capturing(host, name, group) for group in groups}
