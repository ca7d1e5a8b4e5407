"""`swarm check` and `swarm scenarios`, as a user runs them."""

import os

import numpy as np
import shapely
from helpers import swarm
from lab_helpers import call
from outline_files import SLICK, geojson, write
from PIL import Image

from world_server.scenario.load import load, shipped


def test_check_says_what_a_scenario_holds_and_draws_it(tmp_path):
    eight = shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])
    write(tmp_path / "eight.geojson", geojson(eight))
    text = 'name = "[b]$é$ ../海"\n[[spills]]\nshape = "file"\npath = "eight.geojson"\ncrs = "metres"\nfit = 1\n'
    write(tmp_path / "mine.toml", text.encode("utf-16"))
    ascii_only = os.environ | {"PYTHONIOENCODING": "ascii"}
    flags = "--set", "spills.0.fit=2", "--fault", "loss start=900"
    done = swarm("check", "mine.toml", *flags, cwd=tmp_path, env=ascii_only)
    assert done.returncode == 0, done.stderr
    for words in ("[b]$?$ ../?", "40, scattered; 18 within sight", "2 m?, perimeter 9.657 m, 2 parts", "never fires"):
        assert words in done.stdout
    assert done.stderr == "note: eight.geojson: repaired 1 of its 1 polygons (self-intersection at [1 1])\n"
    (picture,) = (tmp_path / "runs").iterdir()
    pixels = np.array(Image.open(picture).convert("L"))
    assert 0.12 < (pixels < 70).mean() < 2 / 9  # the oil, in a picture with margins


def test_check_refuses_an_impossible_start_and_leaves_nothing(tmp_path):
    write(tmp_path / "mine.toml", "robots.poses = [[0, 0, 0]]\n[[spills]]\ncenter = [0, 0]\n")
    done = swarm("check", "mine.toml", cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr == "error: mine.toml: robots.poses: robot 0 starts inside the oil of spills.0\n"
    assert os.listdir(tmp_path) == ["mine.toml"]


def test_check_refuses_an_unknown_strategy_or_check(capsys):
    assert call("check", "quick", "--strategy", "papr") == 2 and "did you mean 'paper'?" in capsys.readouterr().err
    assert call("check", "quick", "--check", "absent.py:f") == 2 and "absent.py" in capsys.readouterr().err


def test_check_says_where_a_slick_lies_and_sets_a_fault_by_its_kind(tmp_path, capsys):
    spills = f"spills=[{{shape='file', path='{write(tmp_path / 'a.json', geojson(SLICK))}', fit=50cm}}]"
    assert call("check", "quick", "--set", spills, "--set", "loss.rate=30%", "--out", tmp_path) == 0
    said = capsys.readouterr().out
    assert "centred at latitude 61.0234° N, longitude 4.0469° E" in said and "loss link=radio rate=0.3" in said


def test_scenarios_lists_them_and_prints_one_to_start_from(tmp_path):
    listed = [line.split()[0] for line in swarm("scenarios").stdout.splitlines() if not line.startswith(" ")]
    assert listed == list(shipped())
    assert load(write(tmp_path / "mine.toml", swarm("scenarios", "Case2").stdout)) == load("case2")
    done = swarm("scenarios", "lossey")
    assert done.returncode == 2 and "did you mean 'lossy'?" in done.stderr
