"""The page of igmphctl watch, in headless Chromium."""
import pytest

import frames
import media
from browser import chromium, write_night
from lab import G
from netns import wait_for
from watch_runner import PORT, Watch, broadcast

pytestmark = pytest.mark.crowded
URL = f"http://127.0.0.1:{PORT}/"
MARKUP = "<img src=x onerror=document.title=1><b>&amp;"


def rows(page):
    """The state and the name in each row."""
    return [tuple(row) for row in page.execute_script(
        "return [...channels.rows].map("
        "r => [...r.querySelectorAll('td > b')].map(b => b.innerText))")]


def text(page, selector):
    return page.execute_script("return document.querySelector(arguments[0]).innerText", selector)


def contrasts(page):
    """The WCAG ratio of each colour of text to the background."""
    def luminance(colour):
        parts = [int(part) / 255 for part in colour[4:-1].split(",")]
        return 0.05 + sum(weight * ((part + 0.055) / 1.055) ** 2.4
                          for weight, part in zip((0.2126, 0.7152, 0.0722), parts))

    back, *colours = map(luminance, page.execute_script(
        "return [getComputedStyle(document.body).backgroundColor,"
        "...[...document.querySelectorAll('b, small, dd')].map(e => getComputedStyle(e).color)]"))
    return back, [max(back, colour) / min(back, colour) for colour in colours]


def test_it_says_what_is_broken_now_and_what_broke_last_night(lab):
    host = lab.host()
    host.ip("link set lo up")
    watch = Watch(host, "--listen", PORT, *write_night(host.folder), ready='"summary"')
    with chromium(host) as page:
        page.get(URL)
        wait_for(lambda: page.title == "2 silent, 1 damaged of 8 channels")
        assert rows(page) == [
            ("✖ Silent", "Sport"), ("✖ Silent", "Weather"), ("▲ Damaged", "Kids"),
            *(("● OK", name) for name in "Film History Music News Travel".split())]
        film = "#channels tr:nth-child(4) "
        assert "silent for 60 min" in text(page, film + "summary")
        strip, outage = (page.find_element("css selector", film + part).rect
                         for part in (".strip", ".strip .silent"))
        assert 24 * (outage["x"] - strip["x"]) / strip["width"] == pytest.approx(16, abs=0.1)
        assert 24 * outage["width"] / strip["width"] == pytest.approx(1, abs=0.1)
        damage = page.find_element("css selector", "#channels .strip .damaged").rect
        assert damage["height"] < outage["height"] * 0.6
        page.find_element("css selector", film + "summary").click()
        wait_for(lambda: "02:13:18 to 03:13:20: silent" in text(page, film + "details"))
        page.find_element("css selector", "[value=recovered]").click()
        assert [name for _, name in rows(page)] == ["Film", "History", "Music"]
        page.find_element("id", "filter").send_keys("MUS")
        assert rows(page) == [("● OK", "Music")]
        for scheme in "light", "dark":
            page.execute_cdp_cmd("Emulation.setEmulatedMedia", {
                "features": [{"name": "prefers-color-scheme", "value": scheme}]})
            back, ratios = contrasts(page)
            assert (back > 0.5) == (scheme == "light") and min(ratios) >= 4.5
        assert all(name.startswith(URL) for name in page.execute_script(
            "return performance.getEntriesByType('resource').map(entry => entry.name)"))
        assert [entry for entry in page.get_log("browser") if URL in entry["message"]] == []
    watch.end()


def test_it_follows_5000_channels_keeps_names_as_text_and_says_when_it_is_stale(lab, host, wire):
    host.ip("link set lo up")
    (playlist := host.folder / "list.m3u").write_text("".join(
        f"#EXTINF:0,{MARKUP if group == G else f'Channel {i}'}\nudp://@{group}:5000\n"
        for i, group in enumerate(frames.groups(G, 5000))))
    watch = Watch(host, "--listen", PORT, "--join", "-f", playlist)
    with chromium(host) as page:
        page.get(URL)
        wait_for(lambda: page.title == "5,000 silent of 5,000 channels", 30)
        assert len(rows(page)) == 100
        page.find_element("id", "more").click()
        assert len(rows(page)) == 200
        page.find_element("id", "filter").send_keys("onerror")
        source = broadcast(lab, wire, G, keeps=lambda n: n % 3)
        wait_for(lambda: rows(page) == [("▲ Damaged", MARKUP)], 30)
        assert " lost, " in text(page, "#channels") and not page.find_elements("tag name", "img")
        source.close()
        watch.end()
        wait_for(lambda: "out of date" in text(page, "#stale") and page.title == "No answer", 30)


def test_it_shows_the_live_sender_first_and_says_when_channels_fail_together(lab):
    host = lab.host()
    host.ip("link set lo up")
    packets = [(n / 10, frames.udp(group, media.rtp(n), src=f"192.0.2.{1 + n // 40}",
                                   port=5000 + n // 200))
               for n in range(440) for group in frames.groups(G, 6) if not 210 <= n < 230]
    path = media.write_pcap(host.folder / "capture", packets)
    watch = Watch(host, "--listen", PORT, "--read", path, ready='"summary"')
    with chromium(host) as page:
        page.get(URL)
        wait_for(lambda: page.title == "All 6 channels arrive")
        [notice] = text(page, "#notices").splitlines()
        assert notice.startswith("6 of 6 channels lost data together at 14:13:4")
        senders = [line for line in text(page, "#channels tr").splitlines() if "from" in line]
        assert senders[0] == "from 192.0.2.11 to port 5002: ok" and len(senders) == 4
    watch.end()
