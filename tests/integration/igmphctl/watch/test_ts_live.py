"""A channel whose picture has stopped, on a real link, as each command shows it."""
import json
import re

import pytest

from browser import chromium
from doctor_runner import TARGET, follow, notes_of
from frames import ROUTER
from lab import G, HOST
from media import pick
from mpegts import NULL, PICTURE, SOUND, datagrams, encode, paced, pid_of, television
from netns import wait_for
from terminal import Terminal
from watch_runner import PORT, Watch, broadcast, fetch, samples, watch_with_journal

pytestmark = pytest.mark.slow
NAME = '<b>"x\\\x1b[2J\nN\u202e'  # markup, quotes, a terminal's command, a new line and a reversal


def play(lab, wire, timed):
    payloads = [payload for _, payload in datagrams(timed)]
    return broadcast(lab, wire, G, 40, make=lambda number: payloads[number % len(payloads)])


def stopped_picture(name=b"News"):
    """Its counters are right across its end, so that it can be played in a loop."""
    return television(name, [257], seconds=8)


@pytest.fixture
def joined(lab, host):
    host.ip("link set lo up")
    host.ctl("join", "--deliver", G)
    return host


def test_the_decoder_at_the_socket_gets_sound_and_no_picture_and_recv_says_so(lab, joined, wire):
    packets = encode(f"{PICTURE} {SOUND} -b:a 32k -muxrate 421120", 60)
    play(lab, wire, [(at, NULL if pid_of(each) == 256 else each) for at, each in paced(packets)])
    words, summary = (joined.background(*form, "recv", "--count", 300, TARGET)
                      for form in ([], ["--json"]))
    decoded = joined.run("ffprobe", "-v", "quiet", "-analyzeduration", "1M", "-count_frames",
                         "-read_intervals", "%+2", "-show_streams", "-of", "json",
                         f"udp://{TARGET}?localaddr={HOST}").stdout
    assert {each["codec_type"]: "nb_read_frames" in each
            for each in json.loads(decoded)["streams"]} == {"video": False, "audio": True}
    said = words.communicate(timeout=60)[1]
    assert "no-video in service 1 (Service01) on PID 256 since" in said and "no faults" not in said
    [stream] = json.loads(summary.communicate(timeout=60)[0].splitlines()[-1])["streams"]
    assert stream["faults"] == ["no-video"] and stream["services"][0]["name"] == "Service01"


def test_doctor_blames_the_sender_or_says_that_it_had_no_time(lab, joined, wire):
    joined.spawn("socat", "-u", "UDP4-RECV:5000", "/dev/null")
    source = play(lab, wire, stopped_picture())
    reply = follow(joined, "--timeout", 3, TARGET)
    assert "no-video" in notes_of(reply)["short-look"]["evidence"] and not reply["findings"]
    reply = follow(joined, "--timeout", 8, TARGET, status=1)
    [finding] = reply["findings"]
    assert finding["id"] == "stream-damaged" and "short-look" not in notes_of(reply)
    assert "no-video in service 1 (News) on PID 256" in finding["evidence"]
    assert "at the sender, and not in the network" in finding["remedy"]
    source.close()
    source = play(lab, wire, [(0, NULL)] * 7)
    [finding] = follow(joined, TARGET, status=1)["findings"]
    assert finding["id"] == "stream-damaged" and "only-stuffing" in finding["evidence"]
    source.close()
    play(lab, wire, television(seconds=8))
    reply = follow(joined, TARGET)
    assert "short-look" not in notes_of(reply) and reply["streams"][0]["services"][0]["id"] == 1


@pytest.mark.crowded
def test_the_fault_shows_everywhere_and_the_name_of_its_service_stays_text(lab, joined, wire):
    watch, top = Watch(joined, "--listen", PORT), Terminal(joined, LC_ALL="C.UTF-8")
    lines = joined.background("watch")
    _, entries = watch_with_journal(joined)
    play(lab, wire, stopped_picture(b"\x15" + NAME.encode()))
    watch.await_state(G, "damaged")
    assert pick(watch.lines()[-1]["fault_details"][0], "service_name", "pid") == (NAME, 256)
    assert '<b>"x' in top.showing(rf"^{G}:5000 .* no-video")
    entry = next(entry for entry in entries if entry.get("STATE") == "damaged")
    for text in entry["MESSAGE"], next(line for line in lines.stdout if "damaged" in line)[:-1]:
        assert re.search(r"no-video in service 1 \(<b>.*\) on PID 256 since", text)
        assert text.isprintable()

    [labels] = wait_for(lambda: samples(joined, "service_fault"))
    assert f'source="{ROUTER}"' in labels and labels.isprintable()
    assert 'fault="no-video",service="1",service_name="<b>\\"x' in labels
    assert 'fault="no-video"' in next(iter(samples(joined, "channel_fault")))
    counts = {labels.split('check="')[1][:-2]: count
              for labels, count in samples(joined, "channel_tr101290_total").items()}
    assert counts.keys() == watch.lines()[-1]["tr101290"].keys() and counts["pid"] == 1
    joined.run("promtool", "check", "metrics", input=fetch(joined, "/metrics")[2])
    with chromium(joined) as page:
        page.get(f"http://127.0.0.1:{PORT}/")
        wait_for(lambda: page.title == "1 damaged of 1 channel")
        row = page.find_element("css selector", "#channels tr")
        assert re.search(r'^no picture in <b>"x.* on PID 256 since', row.text, re.M)
        assert row.text.count('<b>"x') == 2 and not row.find_elements("css selector", "bdi *")
    watch.end()
