"""igmphctl watch --listen: the metrics, a real Prometheus, and clients that misbehave."""
import contextlib
import gzip
import itertools
import json
import os
import re
import socket
import subprocess
import time
from pathlib import Path
from urllib.parse import quote

import pytest

import frames
from frames import ROUTER
from lab import G, ROOT, SANITIZED
from media import pick, rtp, ts, write_pcap
from netns import wait_for
from streams import Source
from watch_runner import PORT, Watch, broadcast, fetch, samples, stop_thread

OTHER = "239.1.1.2"
NEWS = f'{{interface="eth0",source="",group="{G}",port="5000",name="N\\"e\\\\w{{s}}"}}'


@pytest.fixture
def watch(host):
    host.ip("link set lo up")
    (host.folder / "list").write_text(f'#EXTINF:0,N"e\\w{{s}}\nudp://@{G}:5000\nudp://@{OTHER}\n')
    host.reload("[Interface eth0]\nJoinFile=list")
    return Watch(host, "--listen", PORT)


def resident_kb(process):
    return int(re.search(r"RssAnon:\s+(\d+)", Path(f"/proc/{process.pid}/status").read_text())[1])


def connect(host):
    client = host.socket(socket.AF_INET)
    client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
    client.connect(("127.0.0.1", PORT))
    return client


def test_the_alert_rules_pass_their_tests():
    done = subprocess.run(["promtool", "test", "rules", ROOT / "tests/fixtures/alerts.yml"],
                          capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_up_keeps_its_labels_for_a_new_sender_and_unknown_is_left_out(lab, host, wire, watch):
    assert samples(host, "stream_up")[NEWS] == 0
    first = broadcast(lab, wire, G, keeps=lambda n: n != 20)
    broadcast(lab, wire, OTHER, make=ts)
    from_first = NEWS.replace('source=""', f'source="{ROUTER}"')
    wait_for(lambda: samples(host, "stream_lost_total") == {from_first: 1})
    assert samples(host, "channel_fault") == {NEWS[:-1] + ',fault="loss"}': 1}
    broadcast(lab, wire, G, src="192.0.2.2")
    first.close()
    watch.await_state(G, "silent")
    wait_for(lambda: samples(host, "stream_outages_total")[from_first] == 1)
    assert samples(host, "stream_up") == {
        NEWS: 1, f'{{interface="eth0",source="",group="{OTHER}",port="",name=""}}': 1}
    assert samples(host, "stream_lost_total")[from_first] == 1
    assert len(samples(host, "stream_continuity_errors_total")) == 3
    assert samples(host, "channel_lost_total")[NEWS] == 1
    assert samples(host, "channel_outages_total")[NEWS] == 0
    text = fetch(host, "/metrics")[2]
    host.run("promtool", "check", "metrics", input=text)
    families = re.findall(r"# TYPE (\w+)", text)
    assert set(families) > set(re.findall(r"# TYPE (\w+)", host.ctl("metrics").stdout))
    manual = (ROOT / "man/igmphd-metrics.7.scd").read_text()
    assert [name for name in families if f"*{name}*" not in manual] == []
    assert [stream["replaced"] for stream in watch.end()["streams"]] == [True, False, False]


def test_old_senders_lose_their_series_and_their_channel_keeps_its_totals(lab):
    host = lab.host()
    host.ip("link set lo up")
    for last, series in (30, 4), (700, 1):
        packets = [(n / 5, frames.udp(G, rtp(n, b"x"), src=f"192.0.2.{1 + min(n // 20, 29)}"))
                   for n in range(580 + last * 5) if n % 20 != 9 or n > 600]
        path = write_pcap(host.folder / "capture", packets)
        watch = Watch(host, "--listen", PORT, "--read", path, ready='"summary"')
        wait_for(lambda: list(samples(host, "channel_packets_total").values()) == [len(packets)])
        assert len(samples(host, "stream_packets_total")) == series
        assert [list(samples(host, f"channel_{total}_total").values())
                for total in ("lost", "outages", "damaged_seconds")] == [[30], [0], [30]]
        watch.end()


@pytest.mark.slow
def test_prometheus_fires_for_a_dead_channel_and_not_for_50_failovers(lab, host, wire, watch):
    def ask(query):
        with contextlib.suppress(OSError, ValueError):
            return json.loads(fetch(host, "/api/v1/" + query, port=9090)[2])["data"]

    def alerts():
        return [(alert["labels"]["group"], alert["state"], alert["annotations"]["summary"])
                for alert in ask("alerts")["alerts"]
                if alert["labels"]["alertname"] == "ChannelSilent"]

    def send(_):
        """The senders count on while they stand by. Some come back, and the others are new."""
        turn = 0 if start is None else min((source.sent - start) // 25, 50)
        sender = f"192.0.2.{100 + (turn if turn % 3 else 0)}"
        wire.send(frames.udp(G, rtp(next(numbers)), src=sender))

    numbers, start = itertools.count(), None
    source = Source(send, [G], 50)
    lab.cleanup.callback(source.close)
    broadcast(lab, wire, OTHER)
    wait_for(lambda: list(samples(host, "stream_up").values()) == [1, 1])
    (config := host.folder / "prometheus.yml").write_text(json.dumps({
        "global": {"scrape_interval": "1s", "evaluation_interval": "1s"},
        "rule_files": [str(ROOT / "conf/igmphd.rules.yml")],
        "scrape_configs": [{"job_name": "igmphd",
                            "static_configs": [{"targets": [f"127.0.0.1:{PORT}"]}]}]}))
    host.spawn("prometheus", f"--config.file={config}", f"--storage.tsdb.path={host.folder}/data",
               "--web.listen-address=127.0.0.1:9090", "--log.level=warn")
    wait_for(lambda: len((ask("query?query=igmphd_stream_up") or {}).get("result", [])) == 2, 90)
    start = source.sent
    wait_for(lambda: source.sent > start + 50 * 25 + 300, 120)
    ever = "query?query=" + quote('count_over_time(ALERTS{alertname=~"Channel.*"}[9m])')
    assert ask(ever)["result"] == []
    assert ask("query?query=sum(igmphd_stream_outages_total)")["result"][0]["value"][1] != "0"
    source.close()
    wait_for(lambda: alerts() == [(G, "firing", 'N"e\\w{s} does not arrive on eth0')], 90)
    assert len(ask(ever)["result"]) > 0
    assert len({stream["source"] for stream in watch.end()["streams"]}) == 36


def test_it_is_read_only_listens_on_the_loopback_and_goes_on_without_the_daemon(host, watch):
    assert [line.split()[3] for line in host.run("ss", "-Hltn").stdout.splitlines()] == [
        f"127.0.0.1:{PORT}"]
    status, headers, _ = fetch(host, "/?anything")
    assert status == 200 and "default-src 'none'" in headers["Content-Security-Policy"]
    assert fetch(host, "/metrics", "HEAD")[::2] == (200, "")
    assert fetch(host, "/../../etc/passwd")[0] == 404 and fetch(host, "/", "POST")[0] in (405, 501)
    assert samples(host, "up") == {"": 1}
    host.stop()
    wait_for(lambda: samples(host, "up") == {"": 0})
    assert len(samples(host, "stream_up")) == 2
    watch.end()


@pytest.mark.parametrize("address", ["127.0.0.1", "0.0.0.0"])
def test_on_the_loopback_the_page_is_not_served_for_a_foreign_host(host, address):
    host.ip("link set lo up")
    watch = Watch(host, "--listen", f"{address}:{PORT}", "--allow-host", "tv.example,Probe")
    for name in "LOCALHOST", "localhost:80", "192.0.2.1", "[::1]:11120", "tv.example:443", "probe":
        assert fetch(host, "/channels.json", Host=name)[0] == 200
    for name in "evil.example", "localhost.evil.example", "127.0.0.1.example:11120", "tv", "[x]":
        for path in "/", "/channels.json", "/channel.json", "/history.json", "/report.csv":
            status, _, text = fetch(host, path, Host=name)
            assert (status, "--allow-host" in text) == (
                (200, False) if address == "0.0.0.0" else (403, True))
        assert fetch(host, "/metrics", Host=name)[0] == 200
    assert fetch(host, "/history.json?days=31")[0] == 400
    assert fetch(host, "/report.csv", "HEAD")[::2] == (200, "")
    watch.end()
    assert "without a scheme" in host.refused("watch", "--listen", PORT, "--allow-host",
                                              "https://tv.example", status=2)


def test_a_long_reply_is_the_same_in_gzip_and_a_client_may_leave_before_its_end(lab):
    host = lab.host()
    host.ip("link set lo up")
    path = write_pcap(host.folder / "capture", (
        (n / 50, frames.udp(group, rtp(n))) for n in range(12) for group in frames.groups(G, 200)))
    watch = Watch(host, "--listen", PORT, "--read", path, ready='"summary"')
    text = wait_for(lambda: (all := fetch(host, "/metrics")[2]).count("stream_up{") == 200 and all)
    for codings, decode in (b"gzip", gzip.decompress), (b"gzip;q=0", bytes):
        client = connect(host)
        client.sendall(b"GET /metrics HTTP/1.0\r\nAccept-Encoding: %s\r\n\r\n" % codings)
        head, body = client.makefile("rb").read().split(b"\r\n\r\n", 1)
        assert decode(body).decode() == text and (b"Encoding: gzip" in head) == (codings == b"gzip")
    host.sysctl("ipv4/tcp_wmem", "4096 4096 4096")
    for stays in False, True:
        client = connect(host)
        client.sendall(b"GET /metrics HTTP/1.1\r\n\r\n")
        assert client.recv(99) and (stays or not client.close())
    watch.end()


@pytest.mark.slow
def test_figures_that_have_stopped_moving_are_not_served(host):
    host.ip("link set lo up")
    watch = Watch(host, "--listen", PORT)
    assert fetch(host, "/metrics")[0] == 200
    stop_thread(host, watch.process.pid)  # only the one that captures
    wait_for(lambda: fetch(host, "/metrics")[0] == 503, 40)


@pytest.mark.slow
def test_a_client_that_never_finishes_its_request_is_cut_off(host, watch):
    client = connect(host)
    client.sendall(b"GET / HTTP/1.1\r\nX: ")
    with pytest.raises(ConnectionError):
        for _ in range(60):
            time.sleep(1)
            client.sendall(b"x")
    watch.end()


@pytest.mark.crowded
def test_clients_that_stall_or_crowd_cost_no_packet_and_keep_nobody_out(lab, host, wire):
    host.ip("link set lo up")
    host.sysctl("ipv4/tcp_wmem", "4096 4096 4096")
    host.ctl("join", f"{G}+5000")
    watch = Watch(host, "--listen", PORT)
    source = broadcast(lab, wire, G, rate=2000)
    readers = []
    for _ in range(9):  # each asks for another second's figures, and never reads them
        readers.append(connect(host))
        readers[-1].sendall(b"GET /metrics HTTP/1.1\r\n\r\n")
        time.sleep(1.2)
    wait_for(lambda: readers[0].getsockopt(socket.SOL_SOCKET, socket.SO_ERROR))
    readers[-1].settimeout(1)
    readers[-1].setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 20)
    with pytest.raises(TimeoutError):  # since the server does not store what follows a request
        for _ in range(1000):
            readers[-1].sendall(bytes(32768))
    for i in range(300):
        with contextlib.suppress(ConnectionError):
            connect(host).sendall([b"", b"GET / HTTP/1.1\r\nX: ", b"\0\xff" * 9000][i % 3])
    assert len(samples(host, "stream_up")) == 5000
    assert len(os.listdir(f"/proc/{watch.process.pid}/fd")) < 64 + 20
    source.close()
    summary = watch.end()
    assert pick(summary["streams"][0], "packets", "lost") == (source.sent, 0)
    assert summary["capture_drops"] == 0


@pytest.mark.crowded
def test_a_flood_of_senders_takes_bounded_memory_and_pushes_no_channel_out(lab, host, wire, watch):
    def flood(first):
        for start in range(first, first + 40000, 1000):
            wire.send(*(frames.udp(G, ts(n, 1), src=f"10.{n >> 16}.{n >> 8 & 255}.{n & 255}",
                                   port=6000 + n % 7) for n in range(start, start + 1000)))
            time.sleep(0.05)

    flood(0)
    after_first = resident_kb(watch.process)
    source = broadcast(lab, wire, G)
    flood(40000)
    # While a table's worth of changes waits to be printed, watch holds 3 MB more.
    wait_for(lambda: SANITIZED or resident_kb(watch.process) < after_first + 3000)
    source.close()
    assert samples(host, "stream_up")[NEWS] == 1 and len(samples(host, "stream_bytes_total")) == 1
    summary = watch.end()
    [news] = [stream for stream in summary["streams"] if stream["name"]]
    assert pick(news, "packets", "lost") == (source.sent, 0)
    assert len(summary["streams"]) <= 4098 and summary["packets_past_limit"] > 40000
