"""Prints every figure, beside its target if it has one: main.py [PART]...

docs/performance.md has the main ones and their method. The method of any other figure is in the
function that measures it. The exit status is 1 if a target was missed.
"""
import os
import platform
import resource
import sys
from pathlib import Path

import compare
import targets
from lab import BUILD

KNOWN = ["compare", *targets.ALL]
parts = sys.argv[1:] or KNOWN
if set(parts) - set(KNOWN):
    sys.exit("The parts are: " + " ".join(KNOWN))
resource.setrlimit(resource.RLIMIT_NOFILE, [resource.getrlimit(resource.RLIMIT_NOFILE)[1]] * 2)
model = [line.split(": ")[1] for line in Path("/proc/cpuinfo").read_text().splitlines()
         if line.startswith("model name")] or [platform.machine()]
print(f"{os.cpu_count()} cores of {model[0]}, Linux {platform.release().split('-')[0]}\n")

if "compare" in parts:
    compare.plot(compare.run(), BUILD / "performance.svg")
    print(f"\nThe plot is {BUILD / 'performance.svg'}\n")
missed = False
print("| Figure | Target | Measured |\n|---|---|---|")
for part in filter(targets.ALL.__contains__, parts):
    for what, target, measured, met in targets.ALL[part]():
        print(f"| {what} | {target} | {measured}{'' if met else ' **missed**'} |", flush=True)
        missed |= not met
sys.exit(missed)
