"""Real multicast routers, between a source on up0 and hosts on down0."""
import os
import shutil
import socket
import subprocess

from netns import wait_for

SOURCE = "198.51.100.7"


def add_upstream(lab, router):
    """The source's link is `source`, in the far namespace."""
    lab.cable(router, "up0", "source", "198.51.100.1", "02:00:00:00:00:f1")


def start_frr(router, *downstream):
    downstream = downstream or ["down0"]
    folder = router.folder / "frr"
    folder.mkdir()
    os.chmod(router.folder.parent, 0o755)
    shutil.chown(folder, "frr", "frr")
    router.ip("link set lo up")
    (folder / "zebra.conf").write_text("")
    (folder / "pimd.conf").write_text(
        "interface up0\n ip pim\n"
        + "".join(f"interface {name}\n ip pim\n ip igmp\n" for name in downstream)
        + "ip pim rp 198.51.100.1 224.0.0.0/4\n")
    for name in "zebra", "pimd":
        router.spawn(f"/usr/lib/frr/{name}", "-f", folder / f"{name}.conf", "-P", 0, "-i",
                     folder / f"{name}.pid", "-z", folder / "zserv", "--vty_socket", folder,
                     stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        wait_for((folder / f"{name}.vty").exists, 60)
    wait_for(lambda: {"up0", *downstream} <= set(router.proc("ip_mr_vif").split()), 60)


def ask_pimd(router, command):
    """Speaks as vtysh does, which would need PAM. A reply ends in three NULs and a status."""
    with socket.socket(socket.AF_UNIX) as vty:
        vty.connect(str(router.folder / "frr/pimd.vty"))
        vty.sendall(command.encode() + b"\0")
        reply = b""
        while reply[-4:-1] != bytes(3):
            assert (data := vty.recv(65536))
            reply += data
    return reply[:-4].decode()


def start_igmpproxy(router, downstream="down0"):
    config = router.folder / "igmpproxy.conf"
    config.write_text(f"quickleave\nphyint up0 upstream\nphyint {downstream} downstream\n")
    router.spawn("igmpproxy", "-n", config)
    wait_for(lambda: downstream in router.proc("ip_mr_vif"), 60)


def behind(lab, start):
    """Returns a host whose eth0 is on the downstream side of a new router."""
    router, host = lab.host(), lab.host()
    add_upstream(lab, router)
    router.ip(f"link add down0 up type veth peer name eth0 netns {host.path}",
              "address add 192.0.2.1/24 dev down0")
    host.ip("address add 192.0.2.10/24 dev eth0", "link set eth0 up")
    host.await_up()
    start(router)
    return host
