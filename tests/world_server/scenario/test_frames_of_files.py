"""Where a file's outline lies on the globe, and how a coast is put beside a slick."""

import numpy as np
import pytest
import shapely
from outline_files import SLICK, geodesic, geojson, refusal, write

from world_server.scenario.outlines.frames import Frame, georeference, position
from world_server.scenario.outlines.resolve import Resolver
from world_server.scenario.shapes import File

ROCK = shapely.box(4.06, 61.02, 4.0602, 61.0201)  # 11 m across, in the crook of the slick
MAINLAND = shapely.Polygon([(4.11, 50), (170, 50), (170, 70), (4.11, 70)])
ARENA = (10_000.0, 10_000.0)


def file(tmp_path, name, *geometries, **keys):
    return File(path=str(write(tmp_path / name, geojson(*geometries))), **keys)


def on_the_globe(shape, frame):
    return shapely.transform(shape.outline(), frame.from_arena)


@pytest.mark.parametrize("origin", [(4.0, 61.0), (-90.0, 28.0), (179.9, -70.0), (0.0, 0.0), (30.0, 88.0)])
def test_a_frame_agrees_with_proj_both_ways(origin):
    laea = pytest.importorskip("pyproj").Proj(proj="laea", lon_0=origin[0], lat_0=origin[1], ellps="WGS84")
    points = origin + np.random.default_rng(1).uniform(-1.5, 1.5, (20, 2))
    frame, metres = Frame(origin, 0.0, 1.0, 0j), np.column_stack(laea(*points.T))
    assert frame.to_arena(points) == pytest.approx(metres, abs=0.01)
    assert frame.from_arena(metres) == pytest.approx(points, abs=1e-6)


@pytest.mark.parametrize("keys", [{}, {"fit": 2.0, "angle": 0.7, "center": (0.1, -0.2)}])
def test_a_resolved_slick_still_knows_where_it_lies(tmp_path, keys):
    slick = Resolver(ARENA, together=False).resolve(file(tmp_path, "slick.json", SLICK, **keys))
    assert on_the_globe(slick, georeference([slick])).hausdorff_distance(SLICK) < 1e-9
    assert position(slick) == "latitude 61.0234° N, longitude 4.0469° E"


@pytest.mark.parametrize(("arena", "keys"), [(ARENA, {}), ((3.0, 3.0), {"fit": 1.5, "angle": 0.3, "center": (0.1, 0)})])
def test_a_coast_lies_where_it_truly_is_beside_the_slick_and_is_cut_to_the_arena(tmp_path, arena, keys):
    resolver = Resolver(arena, together=True)
    frame = georeference([resolver.resolve(file(tmp_path, "slick.json", SLICK, **keys))])
    coast = resolver.resolve(file(tmp_path, "coast.json", MAINLAND, ROCK), land=True)
    mainland, rock = sorted(on_the_globe(coast, frame).geoms, key=lambda part: -part.area)
    assert rock.hausdorff_distance(ROCK) < 1e-8
    assert mainland.bounds[0] == pytest.approx(4.11, abs=2e-4)
    assert np.abs(coast.outline().bounds).max() == pytest.approx(0.55 * arena[0])
    assert on_the_globe(coast, georeference([coast])).hausdorff_distance(on_the_globe(coast, frame)) < 1e-8


def test_a_coast_across_the_antimeridian_is_found(tmp_path):
    resolver = Resolver(ARENA, together=True)
    resolver.resolve(file(tmp_path, "slick.json", shapely.box(179.97, -17.01, 179.99, -16.99)))
    island = shapely.box(-179.995, -17.005, -179.985, -16.995)
    outline = resolver.resolve(file(tmp_path, "coast.json", island, MAINLAND), land=True).outline()
    assert outline.area == pytest.approx(geodesic(island)[0], rel=1e-4) and outline.bounds[0] > 2000.0


def test_land_with_a_place_of_its_own_goes_there_and_distant_land_is_refused(tmp_path):
    resolver = Resolver(ARENA, together=True)
    resolver.resolve(file(tmp_path, "slick.json", SLICK))
    swapped = shapely.box(61.0, 4.0, 61.01, 4.01)
    message = refusal(resolver.resolve, file(tmp_path, "a.json", swapped), land=True)
    assert "km outside the arena: it is centred at latitude 4.0050° N, longitude 61.0050° E" in message
    moved = resolver.resolve(file(tmp_path, "a.json", swapped, center=(900, 0)), land=True)
    assert moved.outline().envelope.centroid.coords[0] == pytest.approx((900, 0))


def test_drawings_in_metres_keep_their_places_or_share_one_shift(tmp_path):
    shore, oil = shapely.box(1, -9, 9, 9), shapely.box(0, 0, 0.5, 0.5)
    alone = Resolver((3, 3), together=True).resolve(file(tmp_path, "a.json", shore, crs="m"), land=True)
    assert alone.outline().bounds == pytest.approx((1, -1.65, 1.65, 1.65))
    resolver, grid = Resolver((3, 3), together=True), (5e5, 2e7)
    resolver.resolve(file(tmp_path, "b.json", shapely.transform(oil, lambda points: points + grid), crs="m"))
    beside = file(tmp_path, "c.json", shapely.transform(shore, lambda points: points + grid), crs="m")
    assert resolver.resolve(beside, land=True).outline().bounds == pytest.approx((0.75, -1.65, 1.65, 1.65))
