"""Land, a grid, spreading, beaching and merging give one run, however it is carried out."""

import pytest

import swarm_lab

AXIS = [-0.6, 0.0, 0.6]
SETTINGS = {
    "max_ticks": 120,
    "islands": [{"center": [0.28, 0.0], "radius": 0.1}],
    "spills": [
        {"center": [0.0, 0.0], "radius": 0.15, "volume": 2e-5},
        {"center": [0.0, 0.22], "radius": 0.05, "drift": [0.0, -0.002]},
    ],
    "water": {
        "current": {
            "tide": [0.002, 0],
            "period": 40,
            "x": AXIS,
            "y": AXIS,
            "u": [[0, 0.002, 0]] * 3,
            "v": [[0] * 3] * 3,
        },
        "wind": [0.05, 0.0],
    },
}


def test_a_fork_goes_on_as_the_original_does():
    simulation = swarm_lab.Simulation("quick", settings=SETTINGS)
    simulation.step(40)
    twin, result = simulation.fork().run(), simulation.run()
    assert twin == result
    first, second = result.summary["spills"]
    assert first["beached_volume"] > 0 and first["skimmed_volume"] > 0 and second["merged_into"] == 0


@pytest.mark.slow
def test_processes_give_the_digests_of_an_inline_run():
    assert swarm_lab.run("quick", settings=SETTINGS, mode="processes") == swarm_lab.run("quick", settings=SETTINGS)
