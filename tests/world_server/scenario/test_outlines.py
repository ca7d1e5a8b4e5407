"""Spills from outline files: formats, projection, mending, placing, and what is refused."""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import shapely
from helpers import run_inline
from hypothesis import given
from hypothesis import strategies as st
from outline_files import SLICK, geodesic, geojson, kml, outline, projected, refusal, shapefile, size, write, zipped

from world_server.errors import InputError
from world_server.scenario import limits
from world_server.scenario.load import from_values, load, to_toml, to_values

REAL = Path(__file__).parents[4] / "shared" / "spills"
TEXTS = {
    "collection.geojson": geojson(*SLICK.geoms),
    "feature.json": json.dumps({"type": "Feature", "properties": None, "geometry": SLICK.__geo_interface__}),
    "bare.geojson": shapely.to_geojson(SLICK),
    "nested.geojson": shapely.to_geojson(shapely.GeometryCollection([SLICK, shapely.Point(4, 61)])),
    "crs84.geojson": geojson(SLICK, crs={"type": "name", "properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}}),
    "heights.geojson": geojson(shapely.force_3d(SLICK, 2.0)),
    "clockwise.geojson": geojson(shapely.reverse(SLICK)),
    "plain.wkt": SLICK.wkt,
    "rows.txt": "".join(f"SRID=4326;{part.wkt.lower()}\n" for part in SLICK.geoms),
    "folders.kml": kml(SLICK),
}


@pytest.fixture
def slick(tmp_path):
    return write(tmp_path / "slick.geojson", geojson(SLICK))


@pytest.fixture
def no_gis(monkeypatch):
    for module in ("pyproj", "pyogrio"):
        monkeypatch.setitem(sys.modules, module, None)


@pytest.mark.parametrize("name", TEXTS)
def test_every_text_format_gives_the_same_outline_with_no_extra(tmp_path, slick, no_gis, name):
    expected = outline(slick)
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"):
        saved = write(tmp_path / f"nappe à {name}", TEXTS[name].replace("\n", "\r\n").encode(encoding))
        assert outline(saved).equals_exact(expected, 0.0), encoding


@pytest.mark.parametrize("place", [(4, 61), (-90, 28), (0, 0), (150, -70), (-179.97, 52), (30, 85)])
@pytest.mark.parametrize("scale", [0.01, 1, 30])
def test_true_size_is_the_geodesic_one(tmp_path, place, scale):
    moved = shapely.transform(SLICK.segmentize(0.002), lambda points: (points - (4.05, 61.0)) * scale + place)
    wrapped = shapely.transform(moved, lambda points: (points + 180.0) % 360.0 - 180.0)
    loaded = outline(write(tmp_path / "slick.geojson", geojson(wrapped)))
    area, perimeter = geodesic(moved)
    assert loaded.area == pytest.approx(area, rel=1e-5)
    assert loaded.length == pytest.approx(perimeter, rel=1e-3)


def test_north_is_up_and_east_is_right(slick):
    main, patch = outline(slick).geoms
    assert patch.centroid.x > main.centroid.x and patch.centroid.y > main.centroid.y


@pytest.mark.parametrize("crs", ["EPSG:3857", "EPSG:32631", "EPSG:4326"])
def test_a_declared_system_is_followed(tmp_path, crs):
    shapefile(tmp_path / "nappe é.shp", SLICK, crs)
    members = {f"in/a/folder/{file.name.upper()}": file.read_bytes() for file in tmp_path.iterdir()}
    files = [
        write(tmp_path / "a.zip", zipped(members | {"__MACOSX/._nappe.shp": "junk"})),
        write(tmp_path / "a.geojson", geojson(projected(SLICK, crs), crs={"properties": {"name": crs}})),
        write(tmp_path / "a.wkt", f"SRID={crs[5:]};{projected(SLICK, crs).wkt}"),
    ]
    silent = write(tmp_path / "silent.wkt", projected(SLICK, crs).wkt)
    for loaded in [*map(outline, files), outline(silent, crs=crs.lower())]:
        assert loaded.area == pytest.approx(geodesic(SLICK)[0], rel=1e-3)


def test_a_kmz_is_its_kml(tmp_path, slick):
    assert outline(write(tmp_path / "a.kmz", zipped({"doc.kml": kml(SLICK)}))).equals(outline(slick))


def test_a_damaged_shapefile_is_refused(tmp_path):
    shp = shapefile(tmp_path / "a.shp", SLICK, "EPSG:3857")
    write(shp, shp.read_bytes()[:-40])
    assert "cut short" in refusal(outline, shp)
    shp.with_suffix(".shx").unlink()
    assert ".shx file is missing" in refusal(outline, shp)


def test_a_missing_extra_is_named(tmp_path, no_gis):
    for content in (b"\0\0\x27\x0a" + bytes(96), "SRID=3857;POLYGON((0 0, 9 0, 9 9, 0 0))"):
        assert 'pip install "spillswarm[gis]"' in refusal(outline, write(tmp_path / "a", content))


@pytest.mark.skipif(not REAL.is_dir(), reason="the real slicks are not part of the project")
def test_real_slicks_have_their_geodesic_areas():
    files = [*REAL.glob("*.geojson"), *REAL.glob("*.zip")]
    assert files
    for file in files:
        features = shapely.get_parts(shapely.from_geojson(file.with_suffix(".geojson").read_text()))
        whole = shapely.union_all(shapely.make_valid(features)).buffer(0)
        assert outline(file).area == pytest.approx(geodesic(whole)[0], rel=1e-4), file


def test_overlaps_count_once_and_a_figure_of_eight_keeps_both_lobes(tmp_path, caplog):
    eight = "POLYGON((0 0, 2 2, 2 0, 0 2, 0 0))"
    shapes = [shapely.box(5, 0, 7, 1).wkt, shapely.box(6, 0, 8, 1).wkt, eight, "POINT(9 9)"]
    assert outline(write(tmp_path / "messy.wkt", "\n".join(shapes)), crs="Meters").area == pytest.approx(5.0)
    assert "messy.wkt: repaired 1 of its 3 polygons (self-intersection at [1 1])" in caplog.text
    assert "merged polygons that overlap" in caplog.text and "left out 1" in caplog.text


def test_a_clean_file_needs_no_note(tmp_path, caplog):
    outline(write(tmp_path / "clean.geojson", geojson(*SLICK.geoms)))
    assert not caplog.text


def test_a_hairline_between_features_is_no_boundary(tmp_path):
    halves = shapely.box(0, 0, 1, 1), shapely.Polygon([(1, 0), (2, 0), (2, 1), (1 + 1e-9, 1), (1, 0.1)])
    assert outline(write(tmp_path / "a.geojson", geojson(*halves)), crs="metres").length == pytest.approx(6.0)


def test_an_open_ring_is_closed(tmp_path):
    for content in ("POLYGON((0 0, 2 0, 2 1))", '{"type": "Polygon", "coordinates": [[[0, 0], [2, 0], [2, 1]]]}'):
        assert outline(write(tmp_path / "a", content), crs="metres").area == 1.0


def test_parts_run_from_the_largest(slick):
    areas = [outline(slick, part=part).area for part in (0, 1, [1, 0])]
    assert areas[0] / areas[1] == pytest.approx(17.0, rel=0.01)
    assert areas[2] == pytest.approx(areas[0] + areas[1])
    assert "has no part 2; its parts run from 0, the largest, to 1" in refusal(outline, slick, part=2)


def test_fit_is_the_longest_side_after_turning(slick):
    true, fitted = outline(slick), outline(slick, {}, fit=0.5, center=[0.1, -0.2], angle=np.pi / 2)
    assert size(fitted) == pytest.approx(size(true)[::-1] * 0.5 / size(true).max())
    assert fitted.envelope.centroid.coords[0] == pytest.approx((0.1, -0.2))
    assert outline(slick, {}, fit=1.0).envelope.centroid.coords[0] == pytest.approx((0.0, 0.0))


def test_a_drawing_in_metres_stays_where_it_is_drawn(tmp_path, caplog):
    drawn = shapely.box(0.125, 0.25, 0.5, 0.375)
    assert outline(write(tmp_path / "drawn.wkt", drawn.wkt), {}).equals(drawn)
    assert "drawn.wkt: declares no coordinate system, and is read as metres" in caplog.text


def test_each_way_out_of_too_small_an_arena_works(slick):
    message = refusal(outline, slick, {})
    width, height = size(outline(slick))
    assert f"{width:,.0f} by {height:,.0f} m, and the arena only 1.2 by 1.2 m" in message
    assert "fit = 0.96" in message and size(outline(slick, {}, fit=0.96)).max() == pytest.approx(0.96)
    assert "arena.size = [6300, 6500]" in message and outline(slick, {"arena.size": [6300, 6500]}).area > 1e6


def test_the_resolved_scenario_runs_the_same_with_the_file_gone(tmp_path, monkeypatch):
    project = tmp_path / "project"
    (project / "data").mkdir(parents=True)
    write(project / "data" / "slick.geojson", geojson(SLICK))
    text = 'max_ticks = 80\n[robots]\ncount = 8\n[[spills]]\nshape = "File"\npath = "data/slick.geojson"\nfit = 2\n'
    original = write(project / "mine.toml", text)
    monkeypatch.chdir(tmp_path)
    scenario, first = load(original, {"spills.0.fit": 1.3}), run_inline(original, {"spills.0.fit": 1.3}, out=Path("a"))
    shutil.rmtree(project)
    assert first["spills"][0]["completeness"] > 0.0
    assert run_inline("a/scenario.toml")["digest"] == first["digest"]
    assert load(write(tmp_path / "saved.toml", to_toml(scenario))) == scenario
    assert from_values(json.loads(json.dumps(to_values(scenario))), "sent") == scenario
    assert size(load(scenario, {"spills.0.fit": 0.7}).spills[0].outline()).max() == pytest.approx(0.7)


def test_a_path_typed_on_another_system_is_found(tmp_path, slick):
    write(tmp_path / "e\u0301te\u0301.geojson", slick.read_text())
    assert outline(f"{tmp_path}\\été.geojson").equals(outline(slick))
    assert "no such file; did you mean 'slick.geojson'?" in refusal(outline, tmp_path / "slik.geojson")


def _polygon(*points):
    return json.dumps({"type": "Polygon", "coordinates": [points]})


BAD = {
    "the file is empty": lambda: "",
    "not GeoJSON, WKT, KML or a shapefile": lambda: "x,y\n1,2\n",
    "line 2, column 1: not valid JSON": lambda: '{"type":\n?}',
    "did you mean 'Polygon'?": lambda: '{"type": "Poligon"}',
    "holds no polygon": lambda: "LINESTRING(0 0, 1 1)",
    "enclose no area": lambda: "POLYGON((0 0, 1 1, 2 2, 0 0))",
    "holds the coordinate nan": lambda: _polygon([0, 0], [1, float("nan")], [1, 1]),
    "[true, 0] is not made of numbers": lambda: _polygon([0, 0], [True, 0], [1, 1]),
    "[4, 5, 61, 2]; write decimals with a point": lambda: _polygon([4, 5, 61, 2]),
    "write decimals with a point": lambda: "POLYGON((0,5 0,5, 1,5 0,5, 1,5 1,5))",
    "longitude comes first": lambda: _polygon([45, -125], [45.1, -125], [45, -125.1]),
    "is no longitude and latitude; set crs": lambda: _polygon([5e5, 4e6], [5e5, 4.1e6], [6e5, 4e6]),
    "not valid KML": lambda: "<kml><Polygon></kml>",
    "declares XML entities": lambda: '<!DOCTYPE kml [<!ENTITY a "b">]><kml>&a;</kml>',
    "not a readable zip file": lambda: zipped({"a.kml": kml(SLICK)})[:-30],
    "holds no .shp": lambda: zipped({"notes.txt": "oil"}),
    "larger than the limit of 32 MB": lambda: bytes(limits.MAX_FILE_BYTES + 1),
    "unpacked, it is larger than the limit": lambda: zipped({f"{i}.kml": bytes(12_000_000) for i in range(3)}),
    "nested deeper than the limit of 32": lambda: "[" * 100_000,
    "nested deeper than": lambda: "GEOMETRYCOLLECTION(" * 100_000,
    "limit of 200,000 vertices": lambda: f"POLYGON(({'0 0, ' * (limits.MAX_VERTICES + 1)}0 0))",
    "are the points out of order?": lambda: _polygon(*np.random.default_rng(1).random((5000, 2)).tolist()),
}


@pytest.mark.parametrize("cause", BAD)
def test_a_bad_outline_is_refused_with_its_file_key_and_cause(tmp_path, cause):
    bad = write(tmp_path / "bad.file", BAD[cause]())
    message = refusal(outline, bad)
    assert message.startswith(f"quick: spills.0.path: {bad}: ") and cause in message


@given(st.sampled_from([*map(str.encode, TEXTS.values()), zipped({"a.kml": kml(SLICK)})]), st.data())
def test_a_damaged_file_loads_as_a_valid_outline_or_is_refused(tmp_path_factory, content, data):
    at = data.draw(st.integers(0, len(content) - 1))
    patch = data.draw(st.binary(max_size=2) | st.text('[]{}(),.-e9" ', max_size=3).map(str.encode))
    damaged = write(tmp_path_factory.getbasetemp() / "damaged", content[:at] + patch + content[at + len(patch) :])
    try:
        loaded = outline(damaged, {"robots.count": 1}, fit=1.0)
    except InputError as error:
        assert "spills.0" in str(error)
    else:
        assert loaded.is_valid and size(loaded).max() == pytest.approx(1.0)
