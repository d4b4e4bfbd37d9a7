"""The page of igmphctl watch, in headless Chromium."""
import contextlib
import signal

import pytest
from selenium.webdriver import ActionChains, Keys

import frames
import media
import mpegts
import pairs
from browser import chromium, write_night
from lab import G
from netns import wait_for
from watch_runner import PORT, Watch, broadcast, fetch, report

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


def labels(page):
    return [name for _, name in rows(page)]


def row_of(group):
    return f'tr[data-place^="{group}:"] '


def is_in_sight(page, element):
    """True if it is in the window, and nothing covers it."""
    return page.execute_script(
        "const e = arguments[0], r = e.getBoundingClientRect();"
        "return [r.top + 2, r.bottom - 2].every("
        "y => e.contains(document.elementFromPoint(r.left + r.width / 2, y)))", element)


def choose(page, value):
    page.find_element("css selector", f'[value="{value}"]').click()


def write_list(host, names):
    (path := host.folder / "list.m3u").write_text("".join(
        f"#EXTINF:0,{name}\nudp://@{group}:5000\n" for group, name in names.items()))
    return "-f", path


@contextlib.contextmanager
def showing(lab, write_arguments, **size):
    """The page of a watch that has read a capture."""
    host = lab.host()
    host.ip("link set lo up")
    watch = Watch(host, "--listen", PORT, *write_arguments(host), ready='"summary"')
    with chromium(host, **size) as page:
        page.get(URL)
        wait_for(lambda: "%" in text(page, "#channels"), 60)
        yield page
        assert [entry for entry in page.get_log("browser") if URL in entry["message"]] == []
    watch.end()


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
    with showing(lab, lambda host: write_night(host.folder)) as page:
        wait_for(lambda: page.title == "2 silent, 1 damaged of 8 channels")
        assert rows(page) == [
            ("✖ Silent", "Sport"), ("✖ Silent", "Weather"), ("▲ Damaged", "Kids"),
            *(("● OK", name) for name in "Film History Music News Travel".split())]
        assert text(page, "#since").startswith("Watched since Sep 21, 2026, 14:13:20 UTC.")
        film = row_of("239.1.1.3")
        assert text(page, film + ".opener") == (
            "94.997% (20.0 h watched); silent for 60 min; last on Sep 22, 03:13")
        strip, watched, outage, damage = (page.execute_script(
            "return document.querySelector(arguments[0]).getBoundingClientRect()", selector)
            for selector in (film + ".strip", film + ".watched", film + "path.silent",
                             row_of("239.1.1.4") + "path.damaged"))
        assert [24 * part / strip["width"] for part in (
            watched["x"] - strip["x"], outage["x"] - strip["x"], outage["width"])
        ] == pytest.approx([4, 16, 1], abs=0.2)
        assert damage["height"] < outage["height"] * 0.6
        assert "gradient" in page.find_element("css selector", film + ".strip"
                                               ).value_of_css_property("background-image")
        # The last second of the capture has no datagram of most channels.
        assert text(page, "#channels").count("rtp-ts, 2.42 kbit/s") == 7
        page.find_element("css selector", film + ".opener").click()
        wait_for(lambda: "Sep 22, 02:13:18 to Sep 22, 03:13:20 UTC: silent for 60 min" in text(
            page, film + ".details"))
        choose(page, "recovered")
        assert labels(page) == ["Film", "History", "Music"]
        page.find_element("id", "filter").send_keys("MUS")
        assert rows(page) == [("● OK", "Music")]
        for scheme in "light", "dark":
            page.execute_cdp_cmd("Emulation.setEmulatedMedia", {
                "features": [{"name": "prefers-color-scheme", "value": scheme}]})
            back, ratios = contrasts(page)
            assert (back > 0.5) == (scheme == "light") and min(ratios) >= 4.5
        assert all(name.startswith(URL) for name in page.execute_script(
            "return performance.getEntriesByType('resource').map(entry => entry.name)"))


def test_it_shows_earlier_runs_for_up_to_30_days_and_its_address_brings_the_view_back(lab):
    """One channel was out ten days ago, and is no longer watched. Another is out for a day."""
    def write(host):
        record = "--record", host.folder / "record"
        media.read_all(media.write_pcap(host.folder / "earlier", (
            (n / 10 - 9 * 86400, frames.udp(group, media.rtp(n))) for n in range(2001)
            for group in frames.groups(G, 3)[::2] if not 100 < n < 1300)), *record)
        path = media.write_pcap(host.folder / "capture", [
            *((n / 10, frames.udp(group, media.rtp(n))) for n in range(100)
              for group in frames.groups(G, 2)), (86410, frames.udp("239.1.1.2", media.rtp(100)))])
        return "--read", path, *record, f"{G}+2"

    def view():
        return [page.execute_script("return [filter.value, state.value, days.value]"),
                rows(page), text(page, "#channels")]

    with showing(lab, write) as page:
        assert len(rows(page)) == 2 and not page.find_element("id", "since").is_displayed()
        choose(page, "30")
        wait_for(lambda: ("○ Not watched", "239.1.1.3") in rows(page))
        assert "40% (3 min watched); silent for 2 min" in text(page, "#channels")
        link = page.find_element("id", "csv").get_attribute("href")
        assert fetch(lab.hosts[0], link[len(URL) - 1:])[2] == report(
            lab.hosts[0].folder / "record", "--csv", "--since", "2000-01-01").stdout
        choose(page, "silent")
        page.find_element("id", "filter").send_keys("239.1.1. & ", *[Keys.BACKSPACE] * 2)
        page.find_element("css selector", ".opener").click()
        wait_for(lambda: all(part in text(page, ".details")
                             for part in ("2 incidents", "packets: 100")))
        assert text(page, ".incidents").splitlines() == [
            "Since Sep 21, 14:13:29 UTC: still silent, for 24.0 h",
            "Sep 12, 14:13:30 to Sep 12, 14:15:30 UTC: silent for 2 min, 1,199 lost"]
        before, address = view(), page.current_url
        assert before[:2] == [["239.1.1. ", "silent", "30"], [("✖ Silent", G)]]
        page.switch_to.new_window("tab")
        page.get(address)
        wait_for(lambda: view() == before)
        page.get(URL + "?days=x&state=<b>&open=nothing")
        wait_for(lambda: len(rows(page)) == 2)


def test_among_1500_channels_the_one_that_is_meant_comes_first(lab):
    names = {group: f"{['Kids', 'News', 'Film'][i % 3]} {500 - i // 3}"
             for i, group in enumerate(frames.groups("239.2.0.1", 1500))}
    names["239.2.3.3"] = "Météo Süd"

    def write(host):
        path = media.write_pcap(host.folder / "capture", [
            (n / 5, frames.udp(group, media.rtp(n), src=sender)) for n in range(30)
            for group, sender in (("239.2.0.1", "10.0.0.1"), ("239.2.0.9", "10.0.0.12"),
                                  ("239.2.5.214", "10.0.0.2"))])
        return "--read", path, *write_list(host, names)

    with showing(lab, write) as page:
        for typed, first, count in (
                ("Kids 3", "Kids 3", 100), ("3 kids", "Kids 3", 100),
                ("239.2.0.1", "Kids 500", 100),
                ("239.2.0.1:5000", "Kids 500", 1), ("meteo sud", "Météo Süd", 1),
                ("MÉTÉO", "Météo Süd", 1), (" udp://@239.2.3.3:5000 ", "Météo Süd", 1),
                ("rtp://10.0.0.1@239.2.0.1:5000?localaddr=10.0.0.9", "Kids 500", 1),
                ("http://192.0.2.1:4022/udp/239.2.3.3:5000", "Météo Süd", 1),
                ("10.0.0.1", "Kids 500", 2), ("udp://@239.2.3.3:6000", None, 0), ("(", None, 0)):
            page.find_element("id", "filter").send_keys(Keys.CONTROL, "a", Keys.NULL, typed)
            assert ((labels(page) or [None])[0], len(labels(page))) == (first, count), typed


def test_focus_selection_and_place_stay_while_rows_change_and_a_hang_is_told_in_sight(lab, host,
                                                                                      wire):
    host.ip("link set lo up")
    groups = frames.groups(G, 40)
    watch = Watch(host, "--listen", PORT, "--join", *write_list(host, {
        group: f"Channel {i}" for i, group in enumerate(groups)}))
    broadcast(lab, wire, groups[20], keeps=lambda n: n % 3)
    below = [broadcast(lab, wire, group, rate=10) for group in groups[30:33]]
    with chromium(host) as page:
        def top():
            return page.execute_script("return arguments[0].getBoundingClientRect().top", opener)

        def await_refresh():
            before = text(page, "#time")
            wait_for(lambda: text(page, "#time") != before, 30)

        page.get(URL)
        wait_for(lambda: labels(page)[-4:-3] == ["Channel 20"] and "36 silent" in page.title, 30)
        opener = page.find_element("css selector", row_of(groups[20]) + ".opener")
        page.execute_script("arguments[0].focus()", opener)
        for is_open in "true", "false", "true":
            await_refresh()
            ActionChains(page).send_keys(Keys.ENTER).perform()
            assert opener.get_attribute("aria-expanded") == is_open
        wait_for(lambda: "PID 256: other" in text(page, ".details"), 30)
        page.execute_script("getSelection().selectAllChildren(arguments[0].closest('tr').cells[1])",
                            opener)
        selected, place = page.execute_script("return String(getSelection())"), top()
        for source, group in zip(below, groups[34:]):  # so that rows pass it both ways
            source.close()
            broadcast(lab, wire, group, rate=10)
        wait_for(lambda: set(labels(page)[-3:]) == {f"Channel {i}" for i in (34, 35, 36)}, 30)
        assert page.switch_to.active_element == opener and top() == pytest.approx(place, abs=2)
        assert page.execute_script("return String(getSelection())") == selected != ""
        for stop in signal.SIGSTOP, signal.SIGINT:
            watch.process.send_signal(stop)
            wait_for(lambda: page.title == "No answer", 30)
            assert is_in_sight(page, page.find_element("id", "stale"))
            assert "out of date" in text(page, "#stale") and text(page, "#now") == "Last known"
            assert page.execute_script("return scrollY > 0 && "
                                       "getComputedStyle(channels.closest('main')).opacity") == "1"
            if stop == signal.SIGSTOP:
                watch.process.send_signal(signal.SIGCONT)
                wait_for(lambda: not page.find_element("id", "stale").is_displayed(), 30)
    assert watch.process.wait(60) == 0


def test_it_says_when_the_record_cannot_be_written_or_was_set_aside(host, disk):
    folder, remount = disk
    (record := folder / "record").write_text("Not a record at all. " * 99)
    remount("ro")
    host.ctl("join", G)
    watch = Watch(host, "--listen", PORT, "--record", record)
    with chromium(host) as page:
        page.get(URL)
        wait_for(lambda: "cannot be written" in text(page, "#notices") and labels(page) == [G], 30)
        remount("rw")
        wait_for(lambda: "0% (" in text(page, "#channels") and text(page, "#notices").startswith(
            "Note: the record could not be used"), 60)
    watch.end()


def test_on_a_phone_it_fits_and_the_scale_and_the_focus_stay_in_sight(lab):
    def write(host):
        path = media.write_ts(host.folder / "capture", mpegts.paced(mpegts.encode(
            f"-f lavfi -i testsrc2=s=160x90 {mpegts.SOUND}", 4)))
        return "--read", path, *write_list(host, {
            group: "W" * 70 + str(i) for i, group in enumerate(frames.groups(G, 25))})

    with showing(lab, write) as page:
        page.get(f"{URL}?open={G}:5000")
        wait_for(lambda: "PID 257: audio" in text(page, "#channels"))
        assert "Service01, service 1 of FFmpeg" in text(page, ".details")
        for width in 320, 360, 1280:
            page.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", dict(
                width=width, height=600, deviceScaleFactor=1, mobile=False))
            assert page.execute_script("const e = document.documentElement;"
                                       "return e.scrollWidth <= e.clientWidth")
            page.execute_script("[...document.querySelectorAll('.opener')].at(-1).focus()")
            for _ in range(15):
                ActionChains(page).key_down(Keys.SHIFT).send_keys(Keys.TAB).key_up(
                    Keys.SHIFT).perform()
                assert is_in_sight(page, page.switch_to.active_element)
                assert is_in_sight(page, page.find_element("id", "scale"))
            assert ":00" in text(page, "#scale")


def test_it_follows_5000_channels_and_keeps_names_as_text(lab, host, wire):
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


def test_it_shows_the_live_sender_first_and_says_when_channels_fail_together(lab):
    packets = [(n / 10, frames.udp(group, media.rtp(n), src=f"192.0.2.{1 + n // 40}",
                                   port=5000 + n // 200))
               for n in range(440) for group in frames.groups(G, 6) if not 210 <= n < 230]
    path = media.write_pcap(lab.folder / "capture", packets)
    with showing(lab, lambda _: ("--read", path)) as page:
        wait_for(lambda: page.title == "All 6 channels arrive")
        [notice] = text(page, "#notices").splitlines()
        assert notice.startswith("6 of 6 channels lost data together on Sep 21, 14:13:4")
        senders = [line for line in text(page, "#channels tr").splitlines() if "from" in line]
        assert senders[0] == "from 192.0.2.11 to port 5002: ok" and len(senders) == 4


def test_a_pair_is_one_row_that_opens_into_its_legs(lab):
    def write_arguments(host):
        (host.folder / "sdp").write_text(pairs.sdp(MARKUP))
        lost = {500, 900}, {500, *range(3000, 6000)}
        return "--read", pairs.write_capture(host.folder / "capture", 6000, lost), "-f", \
            host.folder / "sdp"

    with showing(lab, write_arguments) as page:
        wait_for(lambda: page.title == "1 unprotected of 1 channel")
        assert rows(page) == [("◐ Unprotected", MARKUP)]
        shown = text(page, "#channels")
        assert f"leg b: {pairs.B}:5000, silent" in shown and "1 lost, 3,001 covered" in shown
        assert "damaged for 1 s, unprotected for 32 s" in shown
        page.find_element("id", "filter").send_keys(pairs.B)
        page.find_element("css selector", ".opener").click()
        wait_for(lambda: "still unprotected" in text(page, ".details"))
        assert rows(page)[0][2:] == ("● OK", "Leg a", "✖ Silent", "Leg b")
        page.find_element("css selector", ".legs " + row_of(pairs.A) + ".opener").click()
        wait_for(lambda: "lost: 2" in text(page, ".legs"))
        assert min(contrasts(page)[1]) >= 4.5
