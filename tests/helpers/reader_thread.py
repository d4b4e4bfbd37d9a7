"""A thread that reads a socket or a pipe, and ends before that is closed.

Closing a descriptor does not end a read that is blocked on it. Linux starts that read again at the
next signal, with the same number, and so it takes a message from whichever socket has it by then.
"""
import os
import select
import threading


def keep_reading(cleanup, file, read):
    """Calls `read` whenever there is input, until it returns False or `cleanup` is unwound."""
    stop, ready = os.eventfd(0), select.poll()
    cleanup.callback(os.close, stop)
    ready.register(file, select.POLLIN)
    ready.register(stop, select.POLLIN)

    def run():
        while stop not in dict(ready.poll()) and read():
            pass

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    cleanup.callback(thread.join)
    cleanup.callback(os.eventfd_write, stop, 1)
