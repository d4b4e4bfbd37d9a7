"""igmphctl top, in tmux."""
import os
import re

from lab import IGMPHCTL
from netns import wait_for


class Terminal:
    def __init__(self, host, *arguments, **environment):
        self.host, self.tmux = host, ["tmux", "-u", "-f", os.devnull, "-S", host.folder / "tmux"]
        self("new-session", "-d", "-x", 80, "-y", 24, "env", "-u", "NO_COLOR",
             *(f"{key}={value}" for key, value in environment.items()),
             # The shell reports the exit, since tmux sometimes misses that of its own child.
             "sh", "-c", '"$@"; echo "exit $?"; read -r _', "sh", IGMPHCTL, "-s", host.control,
             "top", *arguments, ";", "set", "status", "off")
        host.cleanup.callback(self, "kill-server")

    def __call__(self, *arguments):
        return self.host.run(*self.tmux, *arguments).stdout

    def showing(self, pattern, timeout=15):
        return wait_for(lambda: re.search(pattern, s := self("capture-pane", "-p"), re.M) and s,
                        timeout)
