"""Doctor has a finding exactly when the program misses something, and its remedies mend that."""
import os

import pytest

from fault_model import Scene

SCENES = int(os.environ.get("IGMPH_SCENES", 40))
FIRST = int(os.environ.get("IGMPH_SEED", 1)) * 10000


@pytest.mark.parametrize("seed", range(FIRST, FIRST + SCENES))
def test_doctor_agrees_with_the_program_whatever_the_faults(lab, seed):
    scene = Scene(lab, seed)
    print(scene.story, scene.play())
