"""Runs inside the booted root: doctor's remedies against the real firewalld and ufw."""
import json
import socket
import subprocess

GROUP, PORT = "239.6.6.6", 5000
SUBNET_ZONE = "--zone=internal --add-source=10.1.1.0/24"
FIREWALLS = {  # how to start it, to make it reread its files, to block again, and to stop it
    "firewall-cmd": ("systemctl start firewalld && firewall-cmd --zone=work --add-interface=inner "
                     "&& firewall-cmd --runtime-to-permanent",
                     "systemctl restart firewalld",
                     f"firewall-cmd {SUBNET_ZONE} && firewall-cmd --permanent {SUBNET_ZONE}",
                     "systemctl stop firewalld"),
    "ufw": ("ufw --force enable", "ufw disable && ufw --force enable",
            "ufw prepend deny from 10.1.1.2", "ufw disable && nft flush ruleset")}


def run(command):
    done = subprocess.run(["bash", "-c", command], capture_output=True, text=True)
    assert done.returncode == 0, (command, done.stdout, done.stderr)
    return done.stdout


def ask(group=GROUP):
    return json.loads(run(f"igmphctl -j doctor --timeout 1 {group}:{PORT} || true"))


def findings():
    return ask()["findings"]


def allow_igmp(tool):
    """No querier is known here, so that a program's blocked IGMP is only a note."""
    def notes():
        return [note for note in ask("239.6.6.7")["notes"] if note["id"] == "igmp-blocked"]

    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as member:
        member.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP,
                          socket.inet_aton("239.6.6.7") + socket.inet_aton("10.1.1.1"))
        [note] = notes()
        assert tool in note["remedy"], note
        run(note["remedy"].split("Run: ")[1])
        assert notes() == []


def receives(program):
    program.setblocking(False)
    try:
        while program.recv(100):
            pass
    except BlockingIOError:
        program.settimeout(1)
    try:
        return bool(program.recv(100))
    except TimeoutError:
        return False


def main():
    run("ip netns add sender && ip link add inner up type veth peer name eth0 netns sender && "
        "ip address add 10.1.1.1/24 dev inner && ip -n sender address add 10.1.1.2/24 dev eth0 && "
        f"ip -n sender link set eth0 up && igmphctl join --deliver inner {GROUP}")
    sender = subprocess.Popen(["nsenter", "--net=/run/netns/sender", "igmphctl", "send", "-i",
                               "eth0", "--rate", "20", f"{GROUP}:{PORT}"],
                              stdout=subprocess.DEVNULL)
    program = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    program.bind((GROUP, PORT))
    for tool, (start, restart, block_again, stop) in FIREWALLS.items():
        for block in start, block_again:
            run(block)
            assert not receives(program)
            [finding] = findings()
            command = finding["remedy"].split("Run: ")[1]
            assert finding["id"] == "firewall" and tool in command and "nft" not in command, finding
            for step in command, restart:
                run(step)
                assert receives(program) and findings() == [], finding
        allow_igmp(tool)
        run(stop)
    sender.terminate()
    sender.wait()
    run(f"igmphctl leave inner {GROUP} && ip link delete inner && ip netns delete sender")


main()
