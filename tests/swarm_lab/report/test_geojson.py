"""`oil.geojson`, as a GIS tool reads it."""

import json

import pytest
import shapely
from outline_files import SLICK, geodesic, geojson, outline, write

from swarm_lab.report.geojson import write_oil
from swarm_lab.running.session import execute
from world_server.scenario.load import load


def exported(folder, spills):
    """After one tick of a robot that is nowhere near the oil."""
    execute(
        load("quick", {"max_ticks": 1, "robots": {"poses": [[0.55, -0.55, 0]]}, "spills": spills}), folder, "inline"
    )
    return write_oil(folder)


def shapes(path):
    return list(shapely.get_parts(shapely.from_geojson(path.read_text())))


def test_a_slick_goes_back_to_where_it_lies_on_the_globe(tmp_path):
    slick = {"shape": "file", "path": write(tmp_path / "a.json", geojson(SLICK)), "fit": 0.6, "angle": 1}
    path = exported(tmp_path / "run", [slick, {"center": [-0.5, 0.5], "radius": 0.05}])
    (oil, circle), collection = shapes(path), json.loads(path.read_text())
    assert "crs" not in collection
    assert oil.hausdorff_distance(SLICK) < 1e-5  # about a metre
    assert 0.0 < circle.distance(SLICK) < 0.1
    for shape, feature in zip((oil, circle), collection["features"], strict=True):
        assert feature["properties"]["true_area"] == pytest.approx(geodesic(shape)[0], rel=1e-4)


def test_a_slick_on_the_antimeridian_is_cut_there_and_reads_back_whole(tmp_path):
    across = shapely.Polygon([(179.99, 50), (-179.99, 50), (-179.99, 50.01), (179.99, 50.01)])
    source = write(tmp_path / "a.json", geojson(across))
    path = exported(tmp_path / "run", [{"shape": "file", "path": source, "fit": 0.5}])
    sides = sorted(part.bounds[::2] for part in shapes(path)[0].geoms)
    assert sides == [pytest.approx((-180, -179.99), abs=1e-5), pytest.approx((179.99, 180), abs=1e-5)]
    assert outline(path).length == pytest.approx(outline(source).length, rel=1e-4)


def test_gdal_takes_an_arena_for_metres_and_not_degrees(tmp_path):
    pyogrio, pyproj = pytest.importorskip("pyogrio"), pytest.importorskip("pyproj")
    path = exported(tmp_path, [{"center": [0, 0], "radius": 0.2}])
    crs = pyproj.CRS(pyogrio.read_info(path)["crs"])
    assert crs.is_engineering and [axis.unit_name for axis in crs.axis_info] == ["metre", "metre"]
