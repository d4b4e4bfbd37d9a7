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


@pytest.mark.slow
@pytest.mark.parametrize("fault, join", [
    ("first player", "joined"), ("first player", "delivered"), ("second socket", "program"),
    ("dead querier", "program"), ("igmp blocked", "program"), ("local sender", "program"),
    ("snat", "delivered"), ("dnat", "program")])
def test_the_rarer_faults_are_in_every_run(lab, fault, join):
    scene = Scene(lab, f"{FIRST} {fault} {join}", ("host", fault), join=join)
    print(scene.story, scene.play())
