"""examples/gallery: each bug needs a fault, and each sound twin passes the fault that breaks its bug."""

import pytest
from lab_hunts import EXAMPLES, GALLERY

import swarm_lab
from world_server.scenario.load import load


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_kept_find_breaks_the_bug_and_not_its_twin(name):
    find = GALLERY / "finds" / f"{name}.toml"
    (check,) = load(find).checks
    assert swarm_lab.run(find).failures == (check.rpartition(":")[2],)
    for passing in ({"strategy": f"{GALLERY / name}.py:Sound"}, {"settings": {"faults": []}}):
        assert {verdict["outcome"] for verdict in swarm_lab.run(find, **passing).summary["checks"]} == {"held"}


def test_the_index_lists_every_example():
    index = (GALLERY / "README.md").read_text(encoding="utf-8")
    assert len(EXAMPLES) >= 10 and all(f"]({name}.py)" in index for name in EXAMPLES)
