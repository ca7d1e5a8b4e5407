import csv
import json
import shutil

import numpy as np
import pytest
import shapely
from helpers import swarm
from matplotlib.colors import to_rgb
from PIL import Image
from viewing import HOSTILE, Bench, record, scene

from swarm_lab.report.animation import write_gif
from swarm_lab.report.data import write_tables
from swarm_lab.report.geojson import write_oil
from swarm_lab.view.look import LOOK
from world_server.errors import InputError


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def test_the_tables_hold_every_tick_from_0_exactly(tmp_path):
    bench = Bench(scene(max_ticks=30), tmp_path)
    poses = [bench.world.poses.tolist()]
    bench.run.on_tick.append(lambda world: poses.append(world.poses.tolist()))
    summary = bench.step().run.finish()
    done = swarm("export", tmp_path)
    assert (done.returncode, done.stdout.splitlines()) == (0, [str(tmp_path / f"{n}.csv") for n in ("poses", "areas")])

    table = rows(tmp_path / "poses.csv")
    assert list(table[0]) == ["tick", "robot", "x", "y", "theta", "state", "skimming"]
    assert [(int(row["tick"]), int(row["robot"])) for row in table] == list(np.ndindex(31, 3))
    assert [[float(row[key]) for key in ("x", "y", "theta")] for row in table] == np.reshape(poses, (-1, 3)).tolist()
    assert [(row["state"], row["skimming"]) for row in table[2:5]] == [
        ("off", "0"),
        ("tracking", "1"),
        ("waiting", "0"),
    ]

    table = rows(tmp_path / "areas.csv")
    assert list(table[0]) == ["tick", "spill", "area", "perimeter", "lyapunov"]
    assert [(row["tick"], row["spill"]) for row in table] == [(str(tick), "0") for tick in range(31)]
    assert [float(table[0][key]) for key in ("area", "perimeter")] == pytest.approx([0.01, 0.5])
    assert float(table[-1]["area"]) == summary["spills"][0]["residual_area"] < 0.01


def test_everything_is_exported_from_a_recording_whose_world_was_killed(tmp_path):
    bench = Bench(scene(), tmp_path / "run").step(23)
    bench.run.flush()
    killed = shutil.copytree(tmp_path / "run", tmp_path / "killed")
    bench.run.finish()
    done = swarm("export", killed, "--gif", "--geojson", "--report")
    assert (done.returncode, done.stderr) == (0, "")
    assert rows(killed / "areas.csv")[-1]["tick"] == "23"
    assert json.loads((killed / "oil.geojson").read_text())["features"][0]["properties"]["tick"] == 20
    assert "ends at tick 23 with no summary" in (killed / "report.html").read_text("utf-8")
    with Image.open(killed / "run.gif") as gif:
        assert gif.n_frames == 6


def test_a_folder_that_is_no_run_is_refused_and_left_alone(tmp_path):
    done = swarm("export", tmp_path)
    assert done.returncode == 2 and "run.mcap" in done.stderr and "Traceback" not in done.stderr
    assert not list(tmp_path.iterdir())


def test_a_damaged_recording_does_not_cost_the_tables_already_there(tmp_path):
    record(tmp_path, scene(max_ticks=30))
    write_tables(tmp_path)
    (tmp_path / "run.mcap").write_bytes(b"not a recording")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(InputError, match="damaged"):
        write_tables(tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_the_oil_left_keeps_its_holes_and_can_start_another_run(tmp_path):
    outer, hole = [[-0.5, 0.2], [-0.2, 0.2], [-0.2, 0.5], [-0.5, 0.5]], [[-0.4, 0.3], [-0.3, 0.3], [-0.3, 0.4]]
    spills = [*scene()["spills"], {"shape": "polygon", "points": outer, "holes": [hole]}]
    summary = record(tmp_path, scene(spills=spills, max_ticks=63))
    features = json.loads(write_oil(tmp_path).read_text())["features"]
    shapes = [shapely.geometry.shape(feature["geometry"]) for feature in features]
    left = [spill["residual_area"] for spill in summary["spills"]]
    assert [shape.area for shape in shapes] == pytest.approx(left, abs=1e-7)  # outlines are recorded to 0.1 µm
    (ring,) = shapes[1].geoms
    assert ring.exterior.is_ccw and [hole.is_ccw for hole in ring.interiors] == [False]

    again = Bench(scene(spills=[{"shape": "file", "path": str(tmp_path / "oil.geojson")}]))
    assert again.world.spills.area.sum() == pytest.approx(sum(shape.area for shape in shapes))


def test_the_animation_shows_the_oil_going_whatever_the_scenario_is_called(tmp_path):
    record(tmp_path, scene(name="$\\nonsense$ 油 " + HOSTILE))
    oil = []
    with Image.open(write_gif(tmp_path)) as gif:
        for index in (0, gif.n_frames // 2, gif.n_frames - 1):
            gif.seek(index)
            arena = np.asarray(gif.convert("RGB"))[:, :450] / 255
            oil.append(int((np.abs(arena - to_rgb(LOOK["oil"])).max(axis=2) < 0.03).sum()))
    assert oil[0] == pytest.approx(0.01 * (444 / 1.2) ** 2, rel=0.15)
    assert oil[0] > 1.5 * oil[1] > 4 * oil[2]
