"""The check that keeps includes running one way."""
import shutil
import subprocess

import pytest

from lab import ROOT


@pytest.fixture
def source(folder):
    """The real map of the folders, with one header."""
    shutil.copy(ROOT / "src/meson.build", folder)
    (folder / "lib/config").mkdir(parents=True)
    (folder / "lib/config/config.h").touch()
    return folder


@pytest.mark.parametrize("file, include, complaint", [
    ("lib/linux/link.c", '"lib/igmp/host.h"', ""),
    ("igmphd/link/send.c", '"lib/config/config.h"', ""),
    ("igmphctl/watch/top.c", '"igmphctl/watch/web/server.h"', ""),
    ("lib/linux/link.c", '"lib/config/config.h"', "lib/linux may not include lib/config"),
    ("lib/linux/link.c", "<lib/config/config.h>", "lib/linux may not include lib/config"),
    ("lib/linux/link.c", '"lib/lists/list.h"', "lib/linux may not include lib/lists"),
    ("lib/config/load.c", '"igmphd/state/file.h"', "lib may not include igmphd"),
    ("lib/config/load.c", '"igmphctl/payload/probe.h"', "lib may not include igmphctl"),
    ("igmphd/main.c", '"igmphctl/watch/web/server.h"', "igmphd may not include igmphctl"),
    ("igmphctl/main.c", '"igmphd/state/file.h"', "igmphctl may not include igmphd"),
    ("igmphd/main.c", '"lib/../igmphctl/verbs.h"', "from the top of src"),
    ("igmphd/main.c", '"daemon.h"', "from the top of src"),
    ("lib/igmp/host.c", "<unistd.h>", "free of I/O"),
    ("lib/groups/table.c", '"lib/base/clock.h"', "free of I/O"),
    ("igmphctl/payload/rtp.c", '"lib/linux/socket.h"', "free of I/O"),
    ("igmphctl/watch/table/timeline.c", '"igmphctl/cli/output.h"', "free of I/O"),
    ("lib/new/file.c", "<stdio.h>", "on no row"),
])
def test_only_an_include_of_a_lower_folder_passes(source, file, include, complaint):
    (source / file).parent.mkdir(parents=True, exist_ok=True)
    (source / file).write_text(f"#include {include}\n")
    done = subprocess.run([ROOT / "scripts/check-includes", source], capture_output=True, text=True)
    assert done.returncode == bool(complaint) and complaint in done.stderr


def test_a_folder_may_have_twenty_c_files_and_no_more(source):
    folder = source / "lib/config"
    for count, status in (20, 0), (21, 1):
        for number in range(len(list(folder.glob("*.c"))), count):
            (folder / f"{number}.c").touch()
        assert subprocess.run([ROOT / "scripts/check-includes", source]).returncode == status
