"""The check that keeps includes running one way."""
import shutil
import subprocess

import pytest

from lab import ROOT


@pytest.mark.parametrize("file, include, complaint", [
    ("net/link.c", '"igmp/host.h"', ""),
    ("net/link.c", "<net/if.h>", ""),
    ("net/link.c", '"config/config.h"', "net may not include config"),
    ("net/link.c", "<config/config.h>", "net may not include config"),
    ("net/link.c", '"lists/group_text.h"', "net may not include lists"),
    ("net/link.c", '"base/../config/config.h"', "FOLDER/FILE.h"),
    ("igmp/host.c", "<unistd.h>", "free of I/O"),
    ("groups/table.c", '"base/clock.h"', "free of I/O"),
    ("streams/traffic.c", "<sys/socket.h>", "free of I/O"),
])
def test_only_an_include_of_a_lower_folder_passes(lab, file, include, complaint):
    source = shutil.copytree(ROOT / "src", lab.folder / "src")
    (source / file).write_text(f"#include {include}\n")
    done = subprocess.run([ROOT / "scripts/check-includes", source], capture_output=True, text=True)
    assert done.returncode == bool(complaint) and complaint in done.stderr
