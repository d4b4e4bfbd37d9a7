"""igmphd beside the floor, the kernel and smcroute, at each number of groups.

Each row is a single run. "Bytes a group" is the process's anonymous memory and its state file, and
after a plus sign the growth of the kernel's slab memory. "CPU a round" is the CPU time of the whole
machine while one general query is answered. It is too coarse for figures below 0.2 s, such as
those of the small rows. "Latest report" is how long after that query the last report left.
"""
import statistics
import time

from contenders import (Delivered, Igmphd, Kernel, KernelVersion3, Scattered, Smcroute, Version2,
                        Version3)
from rig import CUT_OFF, FIRST, Rig, kernel_bytes, new_lab, settled_kernel_bytes

SIZES = [1000, 10000, 100000, 1000000]
CONTENDERS = [Igmphd, Scattered, Version2, Version3, Delivered, Kernel, KernelVersion3, Smcroute]


def timed(action):
    start = time.monotonic()
    return time.monotonic() - start if action() else None


def floor(count):
    with new_lab() as lab:
        rig = Rig(lab, "239.255.255.255")
        return statistics.median(rig.floor(count) for _ in range(5))


def measure(kind, count, whole=True):
    """Joins and leaves once. A whole measurement has the memory and a query round too."""
    contender, row = kind(count), {}
    with new_lab() as lab:
        rig = Rig(lab, contender.last, kind.version)
        contender.prepare(rig.host)
        kernel, own = settled_kernel_bytes() if whole else 0, contender.own_bytes()
        row["floor"] = rig.floor(count)  # right beside it, since a machine's speed drifts
        row["join"] = rig.time_until_last_report(contender.join)
        if contender.refusal():
            row = {"note": "refused: past the limit"}
        elif row["join"] is None:
            row["note"] = "exited early" if contender.has_exited() else seconds(None)
        else:
            if whole:
                time.sleep(10.3)  # until the joins have been repeated
                row["own"], row["kernel"] = contender.own_bytes() - own, kernel_bytes() - kernel
                row["memory"] = (row["own"] + max(row["kernel"], 0)) / count
                row["cpu"], row["reports"], row["latest"] = rig.query_round()
                row["floor"] = min(row["floor"], rig.floor(count))
            row["leave"] = timed(contender.leave)
            if kind in (Igmphd, Scattered):
                row["kept"] = contender.own_bytes() - own
        # Closing the sockets instead would make the kernel leave one by one, for minutes.
        rig.host.ip("link delete eth0")
    return row


def seconds(value):
    if value is None:
        return f"> {CUT_OFF} s"
    return f"{value * 1000:.3g} ms" if value < 0.9995 else f"{value:.3g} s"


def latest(row):
    """The rig starts to look for the latest report 9.5 s after the query."""
    return f"{row['latest']:.2f} s" if row["latest"] > 9.5 else "< 9.5 s"


def bytes_each(row, count):
    """The kernel's share is left out where it is within the slab allocator's noise."""
    return f"{row['own'] / count:.0f}" + (
        f" + {row['kernel'] / count:.0f}" if row["kernel"] > 1 << 20 else "")


def run():
    print(f"Groups from {FIRST}, or scattered over 233.0.0.0 to 239.255.255.255.\n")
    print("| Groups | Who | Join | Leave | Bytes a group | CPU a round | Latest report |")
    print("|--:|---|--:|--:|--:|--:|--:|")
    results = {}
    for count in SIZES:
        results.setdefault("floor", {})[count] = {"join": (least := floor(count))}
        print(f"| {count:,} | floor | {seconds(least)} | | | | |", flush=True)
        for kind in CONTENDERS:
            row = results.setdefault(kind.label, {})[count] = measure(kind, count)
            cells = [row["note"], "", "", "", ""] if "note" in row else [
                seconds(row["join"]), seconds(row["leave"]), bytes_each(row, count),
                seconds(row["cpu"]), latest(row) + (
                    f" ({row['reports']:,} reports)" if row["reports"] != count else "")]
            print(f"| {count:,} | {kind.label} | {' | '.join(cells)} |", flush=True)
    return results


def plot(results, path):
    import matplotlib
    matplotlib.use("svg")
    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "igmphd"})
    from matplotlib import pyplot

    figure, panels = pyplot.subplots(1, 2, figsize=(9, 3.8), sharey=True)
    for panel, key, title in zip(panels, ("join", "leave"),
                                 ("Join, until the last first report", "Leave")):
        for number, (label, rows) in enumerate(results.items()):
            points = [(count, row[key]) for count, row in rows.items() if row.get(key)]
            if points:
                panel.loglog(*zip(*points), "k--" if label == "floor" else f"C{number - 1}o-",
                             label=label, markersize=4)
        panel.axhline(CUT_OFF, color="grey", linewidth=0.8)
        panel.set(title=title, xlabel="groups")
        panel.grid(alpha=0.3)
    panels[0].set_ylabel(f"seconds (cut off at {CUT_OFF})")
    panels[0].legend(fontsize=8, loc="upper left")
    figure.tight_layout()
    figure.savefig(path, metadata={"Date": None})
