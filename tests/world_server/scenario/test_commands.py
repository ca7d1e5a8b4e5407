"""A scenario may start only the commands that its user typed."""

import pickle

import pytest

from world_server.errors import InputError
from world_server.scenario.commands import check_allowed
from world_server.scenario.load import from_values, load, to_values

COMMAND = "exec:./robot {endpoint} x.py:Y"
IN_A_FILE = [
    f'strategy = "{COMMAND}"',
    f'[[teams]]\nrobots = [1]\nstrategy = " {COMMAND}"',
    f'[[faults]]\nkind = "rogue"\nstrategy = "{COMMAND}"',
]


def may_start(scenario):
    check_allowed(scenario.named_strategies(), scenario.allowed)
    return COMMAND in scenario.named_strategies()


@pytest.mark.parametrize("text", IN_A_FILE)
def test_a_file_needs_the_users_word(tmp_path, text):
    (file := tmp_path / "theirs.toml").write_text(text)
    theirs = load(file, allow=["exec:./another"])
    for scenario in (theirs, load(theirs, to_values(theirs) | {"spills": []})):
        with pytest.raises(InputError, match=r"add --allow 'exec:\./robot \{endpoint\} x\.py:Y'$"):
            may_start(scenario)
    assert may_start(load(file, allow=[COMMAND]))


def test_a_typed_command_is_allowed_until_the_scenario_is_written_out():
    assert may_start(load("quick", faults=[f'rogue strategy="{COMMAND}"']))
    assert may_start(load("quick", {"teams": [{"robots": [0], "strategy": COMMAND}]}))
    mine = load("quick", {"strategy": COMMAND})
    assert may_start(load(mine, {"seed": 2})) and may_start(pickle.loads(pickle.dumps(mine)))
    with pytest.raises(InputError, match="--allow"):
        may_start(from_values(to_values(mine), "a recording"))
