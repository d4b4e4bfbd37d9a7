"""The built binaries, on hosts that are wired to a tap or to a real bridge."""
import json
import os
import signal
import socket
import subprocess
from pathlib import Path

from frames import ALL_HOSTS, mac_of
from netns import Netns, wait_for
from streams import Source

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("IGMPH_BUILD", ROOT / "build/plain")).resolve()
IGMPHD, IGMPHCTL = BUILD / "igmphd", BUILD / "igmphctl"
SANITIZED = IGMPHD.exists() and b"__asan_init" in IGMPHD.read_bytes()
HOST, HOST_MAC = "192.0.2.10", "02:00:00:00:00:10"
G = "239.1.1.1"


def entries(*groups):
    """The filter of an active interface with these groups."""
    return {mac_of(group) for group in (ALL_HOSTS, *groups)}


class Connection:
    """A Varlink client."""

    def __init__(self, path):
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.settimeout(30)
        self.socket.connect(str(path))
        self.buffer = b""

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.close()

    @staticmethod
    def encode(method, parameters=None, **flags):
        name = method if "." in method else "io.igmphd.Host." + method
        call = {"method": name, "parameters": parameters or {}, **flags}
        return json.dumps(call).encode() + b"\0"

    def send(self, method, parameters=None, **flags):
        self.socket.sendall(self.encode(method, parameters, **flags))

    def receive(self):
        """The next reply, or None at the end."""
        while b"\0" not in self.buffer:
            if not (data := self.socket.recv(65536)):
                return None
            self.buffer += data
        message, self.buffer = self.buffer.split(b"\0", 1)
        return json.loads(message)

    def call(self, method, **parameters):
        self.send(method, parameters)
        return self.receive()


class Host(Netns):
    """A network namespace in which igmphd can run."""

    def __init__(self, cleanup, folder):
        super().__init__(cleanup)
        folder.mkdir()
        self.folder, self.runtime, self.config = folder, folder / "run", folder / "igmphd.conf"
        self.control = self.runtime / "control.sock"
        self.command = [IGMPHD, "-c", self.config, "--runtime-dir", self.runtime]
        self.igmphctl = IGMPHCTL
        self.process = None
        self.slice_size = None  # the default
        self.config.write_text("")

    def start(self, config=None, wrapper=(), **options):
        if config is not None:
            self.config.write_text(config)
        if self.slice_size:
            options["env"] = {**options.get("env", os.environ),
                              "IGMPHD_SLICE_SIZE": str(self.slice_size)}
        with open(self.folder / "log", "w") as log:
            self.process = self.spawn(*wrapper, *self.command, stderr=log, **options)
        wait_for(lambda: " is ready" in self.log() or self.process.poll() is not None, pause=0.005)
        assert self.process.poll() is None, self.log()
        return self

    def stop(self, how=signal.SIGTERM):
        process, self.process = self.process, None
        process.send_signal(signal.SIGCONT)
        process.send_signal(how)
        assert process.wait(40) == 0, self.log()

    def kill(self):
        process, self.process = self.process, None
        process.kill()
        assert process.wait() == -signal.SIGKILL, self.log()

    def log(self):
        return (self.folder / "log").read_text()

    def connect(self):
        return self.cleanup.enter_context(Connection(self.control))

    def call(self, method, **parameters):
        with Connection(self.control) as connection:
            reply = connection.call(method, **parameters)
        assert "error" not in reply, reply
        return reply["parameters"]

    def stream(self, method, key):
        """The items of all replies to a call with "more"."""
        with Connection(self.control) as connection:
            connection.send(method, more=True)
            replies = [connection.receive()]
            while replies[-1].get("continues"):
                replies.append(connection.receive())
        return [item for reply in replies for item in reply["parameters"][key]]

    def ctl(self, *arguments, status=0, **options):
        done = self.run(self.igmphctl, "-s", self.control, *arguments, check=False, **options)
        assert done.returncode == status, done.stderr or done.stdout
        return done

    def refused(self, *arguments, status=1):
        return self.ctl(*arguments, status=status).stderr

    def background(self, *arguments, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options}
        return self.spawn(self.igmphctl, "-s", self.control, *arguments, **options)

    def json(self, *arguments, **options):
        return json.loads(self.ctl("--json", *arguments, **options).stdout)

    def members(self, name="eth0"):
        return {row["group"]: row for row in self.json("list")
                if row["interface"] == name and row["group"] != ALL_HOSTS}

    def state(self, group=G):
        return self.call("List", groups=[group])["memberships"][0]["state"]

    def status(self, name="eth0"):
        return self.call("Status", interface=name)["interfaces"][0]

    def counter(self, key, name="eth0"):
        return self.status(name)["counters"][key]

    def reload(self, config):
        self.config.write_text(config)
        return self.json("reload")

    def cpu_seconds(self):
        return int(Path(f"/proc/{self.process.pid}/schedstat").read_text().split()[0]) / 1e9

    def proc_status(self, key):
        lines = Path(f"/proc/{self.process.pid}/status").read_text().splitlines()
        return next(line.split()[1] for line in lines if line.startswith(key + ":"))

    def await_up(self, name="eth0"):
        wait_for(lambda: self.link(name)["operstate"] in ("UP", "UNKNOWN"))


class Lab:
    """`far` is the namespace at the other end of every cable."""

    def __init__(self, cleanup, folder):
        self.cleanup, self.folder, self.hosts = cleanup, folder, []
        self.far = Netns(cleanup)

    def host(self):
        self.hosts.append(Host(self.cleanup, self.folder / f"h{len(self.hosts)}"))
        return self.hosts[-1]

    def cable(self, host, name="eth0", peer="wire0", address=HOST, mac=HOST_MAC, bridge=None,
              up=True):
        self.far.ip(f"link add {peer} type veth peer name {name} address {mac} netns {host.path}",
                    f"link set {peer} up" + (f" master {bridge}" if bridge else ""))
        if address:
            host.ip(f"address add {address}/24 dev {name}")
        if up:
            host.ip(f"link set {name} up")
            host.await_up(name)
            wait_for(lambda: self.far.link(peer)["operstate"] == "UP")

    def bridge(self, name="br0", **settings):
        """Times are in hundredths of a second, as for ip(8)."""
        words = " ".join(f"mcast_{key} {value}" for key, value in settings.items())
        self.far.ip(f"link add {name} type bridge {words}", f"link set {name} up")

    def station(self, number, bridge="br0", address=True):
        """A host at 192.0.2.NUMBER, on the bridge's port pNUMBER."""
        host = self.host()
        self.cable(host, peer=f"p{number}", address=address and f"192.0.2.{number}",
                   mac=f"02:00:00:00:00:{number:02}", bridge=bridge)
        return host

    def strict_switch(self, version=3):
        """A bridge that forwards only what is reported, and stops at once on a leave."""
        self.bridge(igmp_version=version, query_response_interval=10, hash_max=65536,
                    startup_query_count=0)
        # Set apart from the rest, since the bridge forwards nothing for one response interval.
        self.far.ip("link set br0 type bridge mcast_querier 1")
        self.far.ip("link add source type veth peer name feed", "link set source up",
                    "link set feed master br0 up")

    def strict_port(self, port):
        self.far.run("bridge", "link", "set", "dev", port, "mcast_flood", "off", "fastleave", "on")

    def stream(self, *groups, link="source", **options):
        source = Source(self.far.tap(link).send, groups, **options)
        self.cleanup.callback(source.close)
        return source

    def mdb(self, port):
        tables = json.loads(self.far.run("bridge", "-j", "mdb").stdout)
        return {entry["grp"] for table in tables for entry in table.get("mdb", [])
                if entry["port"] == port}

    def finish(self):
        """A clean exit is also where the sanitizers report leaks."""
        for host in self.hosts:
            if host.process:
                host.stop()
