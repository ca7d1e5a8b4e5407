"""Land, current and beached oil in every picture and export. The browser's side is in tests/system/test_pages.py."""

import io
import json

import numpy as np
import pytest
import shapely
from matplotlib.colors import to_rgb
from PIL import Image
from viewing import Bench, data_of, record, shore, vote

from swarm_lab.report import preview, write_report
from swarm_lab.report.animation import write_gif
from swarm_lab.report.geojson import write_water
from swarm_lab.running.picture import png
from swarm_lab.view.look import LOOK
from world_server.scenario.load import from_values
from world_server.serving.telemetry import Telemetry


def share(picture, colour):
    pixels = np.asarray(picture.convert("RGB")) / 255
    return (np.abs(pixels - to_rgb(colour)).max(axis=2) < 0.04).mean()


@pytest.fixture(scope="module")
def beached(tmp_path_factory):
    """The run's folder, its last snapshot, its world and its summary."""
    folder = tmp_path_factory.mktemp("beached")
    bench = Bench(shore(), folder)
    telemetry = Telemetry(bench.run)
    bench.step()
    return folder, telemetry.snapshot(), bench.world, bench.run.finish()


def test_the_report_and_the_live_view_get_the_same_water(beached):
    folder, snapshot, _, summary = beached
    shown = data_of(write_report(folder))
    stage, last = shown["stage"], shown["frames"][-1]
    assert stage == json.loads(json.dumps(snapshot["stage"]))
    assert (last["current"], last["beached"]) == (snapshot["current"], snapshot["beached"])
    assert shapely.Polygon(np.reshape(stage["land"][0], (-1, 2))).equals(shapely.box(0.3, -0.6, 0.6, 0.6))
    assert last["current"] == [[100, 0]] * len(stage["flow"]["places"])
    assert max(x for x, _ in stage["flow"]["places"]) < 0.3
    assert all(abs(x - 0.3) < 0.01 and abs(y - 0.2) < 0.1 for x, y, _ in last["beached"])
    assert snapshot["shares"] == pytest.approx({"removed": 0.0, "beached": 50.0}, abs=0.5)
    assert f"<dt>Beached</dt><dd>{snapshot['shares']['beached']:.2f}%" in (folder / "report.html").read_text("utf-8")
    assert not summary["passed"]


def test_the_gif_the_notebook_and_the_preview_draw_the_water(beached, tmp_path):
    folder, _, world, _ = beached
    preview.draw(world.scenario, tmp_path / "start.png")
    with Image.open(write_gif(folder)) as gif, Image.open(tmp_path / "start.png") as start:
        gif.seek(gif.n_frames - 1)
        for picture in (gif, Image.open(io.BytesIO(png(world))), start):
            assert share(picture, LOOK["land"]) > 0.1 and share(picture, LOOK["current"]) > 0.001
            assert (share(picture, LOOK["beached"]) > 0.0003) == (picture is not start)


def test_the_water_is_exported_for_gis_tools(beached):
    folder, _, _, summary = beached
    (path,) = write_water(folder)
    features = json.loads(path.read_text())["features"]
    land, *rest = features
    assert shapely.geometry.shape(land["geometry"]).area == pytest.approx(0.36)
    assert {(one["properties"]["u"], one["properties"]["v"]) for one in rest if "u" in one["properties"]} == {
        (0.002, 0)
    }
    volume = sum(one["properties"].get("volume", 0.0) for one in rest)
    assert volume == pytest.approx(summary["spills"][0]["beached_volume"], rel=1e-3)


def test_the_preview_tells_of_land_water_starts_checks_and_params():
    said = "\n".join(preview.describe(from_values(shore(), "test")))
    assert "1 piece, 0.36 m², 25.0% of the arena" in said and "which moves oil at 0.018 m/s" in said
    values = vote("soon", "late", "votes", robots={"count": 5, "start": "line"}, params={"gain": 2})
    said = "\n".join(preview.describe(from_values(values, "test")))
    for words in ("5, in a line; 4 radio links, which join them in 1 group", "gain = 2", "soon: within 3 s"):
        assert words in said
    assert said.count("cannot fail") == 1


def test_a_gif_with_no_oil_colours_the_robots_by_a_belief(tmp_path):
    record(tmp_path, vote(max_ticks=12))
    assert write_water(tmp_path) == []
    with Image.open(write_gif(tmp_path)) as gif:
        gif.seek(5)
        arena = gif.convert("RGB").crop((0, 0, 450, 460))
        assert all(share(arena, colour) > 0.001 for colour in LOOK["values"][:3])
