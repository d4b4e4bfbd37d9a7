"""Headless Chromium in a lab's namespace, and a night's capture for it to show."""
import contextlib
import os
import shutil

from selenium import webdriver
from selenium.webdriver.chrome.service import Service

import frames
import media

NAMES = ["News", "Sport", "Film", "Kids", "Music", "Weather", "History", "Travel"]
HOUR = 3600


@contextlib.contextmanager
def chromium(host, width=1280, height=800):
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in ["headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync",
                 "disable-background-networking", "disable-component-update", "no-proxy-server",
                 "disable-dev-shm-usage", f"window-size={width},{height}",
                 f"user-data-dir={host.folder}/chromium", *["no-sandbox"] * (os.geteuid() == 0)]:
        options.add_argument("--" + flag)
    options.ignore_local_proxy_environment_variables()
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with host.entered(), webdriver.Chrome(
            service=Service(shutil.which("chromedriver"), env={**os.environ, "TZ": "UTC"}),
            options=options) as driver:
        yield driver


def write_night(folder):
    """Twenty hours of eight channels, each with a datagram every two seconds. Returns the
    arguments of watch."""
    silences = {"Sport": [(19.5, 20)], "Film": [(12, 13)], "Weather": [(0, 20)],
                "Music": [(7, 7.02), (15.5, 15.6)]}
    damage = {"Kids": [(10, 10.4), (19, 20)], "History": [(14, 14.5)]}

    def packets():
        heads = [frames.udp(group, bytes(576))[:-576] for group in frames.groups("239.1.1.1", 8)]
        numbers = dict.fromkeys(NAMES, 0)
        for second in range(0, 20 * HOUR, 2):
            for name, head in zip(NAMES, heads):
                silent, damaged = (any(start <= second / HOUR < end for start, end in
                                       spans.get(name, [])) for spans in (silences, damage))
                if not silent:
                    n = numbers[name] = numbers[name] + 1 + (damaged and second % 6 == 0)
                    yield second, head + media.rtp(n, media.ts(n, 3), ticks=180000)

    (folder / "list").write_text("".join(f"239.1.1.{i}:5000 {name}\n"
                                         for i, name in enumerate(NAMES, 1)))
    return "--read", media.write_pcap(folder / "night", packets()), "-f", folder / "list"
