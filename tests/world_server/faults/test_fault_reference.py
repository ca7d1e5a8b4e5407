from pathlib import Path

import pytest
from helpers import run_inline, swarm

from world_server.faults.kinds import KINDS
from world_server.faults.reference import entries, markdown, shared_keys
from world_server.scenario.load import load, parse_fault

SHOWCASES = sorted({name for entry in entries() for name in entry.scenarios})


def test_the_reference_page_is_current():
    page = (Path(__file__).parents[3] / "docs" / "faults.md").read_text(encoding="utf-8")
    assert page.endswith(f"\n{markdown()}\n"), (
        "replace its end with what `python -m world_server.faults.reference` prints"
    )


@pytest.mark.parametrize("entry", entries(), ids=KINDS)
def test_every_kind_is_described_and_shipped_and_its_printed_defaults_are_the_real_ones(entry):
    assert entry.effect and entry.scenarios
    assert all(key.meaning for key in entry.keys + shared_keys())
    defaults = " ".join(f"{key.name}={key.default}" for key in entry.keys if key.default)
    assert parse_fault(f"{entry.kind} {defaults}") == KINDS[entry.kind]()


@pytest.mark.parametrize("name", SHOWCASES)
def test_a_fault_reads_back_from_the_text_that_the_record_gives(name):
    for fault in load(name).faults:
        assert parse_fault(f"{fault} stream={fault.stream}") == fault


def test_the_command_lists_every_kind_describes_one_and_corrects_a_typo():
    listed, one, typo = swarm("faults"), swarm("faults", "Jam"), swarm("faults", "los")
    assert (listed.returncode, one.returncode, typo.returncode) == (0, 0, 2)
    assert set(KINDS) <= {line.split()[0] for line in listed.stdout.splitlines() if line.strip()}
    assert all(text in one.stdout for text in ("center=[0,0]", "[x,y]", "fraction", "swarm run jammed"))
    assert "did you mean 'loss'?" in typo.stderr


@pytest.mark.slow
@pytest.mark.parametrize("name", SHOWCASES)
def test_the_default_strategy_cleans_each_shipped_fault_scenario(name):
    summary = run_inline(name)
    assert summary["cleaned"]
    assert (summary["controller_errors"], summary["rejected_cuts"]) == ([], 0)
    assert summary["faults"][0]["began"] is not None
