"""These tests need drivers that only a full kernel has. scripts/test-vm runs them in a guest."""
from pathlib import Path

import pytest

from fixtures import folder, host, idle_host, lab, switched, wire  # noqa: F401

if not Path("/boot/options").exists():
    pytest.exit("These tests take over the machine's network cards. Run scripts/test-vm.", 2)
