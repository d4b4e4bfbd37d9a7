"""A receiving program, which runs as a process of its own: receiving_program.py SETTINGS

For each line of input, it prints the sender and the number of each datagram since the last line.
"""
import contextlib
import ctypes
import json
import select
import socket
import struct
import sys


def open_socket(group, port=5000, bind="", join=None, source=None, buffer=8 << 20, device=None,
                own_joins_only=False, drops_all=False, tells_groups=False):
    """`join` is the name of a link, or "" to leave the choice to the routes."""
    receiver = socket.socket(socket.AF_INET, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
    receiver.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    receiver.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, buffer)
    receiver.setsockopt(socket.IPPROTO_IP, 49, not own_joins_only)  # IP_MULTICAST_ALL
    receiver.setsockopt(socket.IPPROTO_IP, 8, tells_groups)  # IP_PKTINFO
    if device:
        receiver.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, device.encode())
    if drops_all:
        step = ctypes.create_string_buffer(struct.pack("HBBI", 6, 0, 0, 0))  # return 0
        receiver.setsockopt(socket.SOL_SOCKET, 26, struct.pack("HP", 1, ctypes.addressof(step)))
    receiver.bind((bind, port))
    if join is not None:
        request = struct.pack("I0L", join and socket.if_nametoindex(join) or 0)
        for address in filter(None, (group, source)):
            request += struct.pack("H2x4s120x", socket.AF_INET, socket.inet_aton(address))
        receiver.setsockopt(socket.IPPROTO_IP, 46 if source else 42, request)
    return receiver


def main(reads=True, **settings):
    receiver, seen = open_socket(**settings), []
    print("[]", flush=True)
    while True:
        ready, _, _ = select.select([sys.stdin] + [receiver] * reads, [], [])
        with contextlib.suppress(BlockingIOError):
            while reads:
                data, sender = receiver.recvfrom(65536)
                seen.append((sender[0], int.from_bytes(data[-8:], "big")))
        if sys.stdin in ready:
            if not sys.stdin.readline():
                return
            print(json.dumps(seen), flush=True)
            seen.clear()


if __name__ == "__main__":
    main(**json.loads(sys.argv[1]))
