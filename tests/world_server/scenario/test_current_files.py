"""Currents from CSV and NetCDF files, as people and ocean models save them."""

import numpy as np
import pytest
import xarray as xr
from pytest import approx

from world_server.errors import InputError
from world_server.physics.flow import Flow
from world_server.scenario import text
from world_server.scenario.load import load, to_toml

PLACES = np.array([[0.0, 0.0], [-900.0, 700.0], [1000.0, -1000.0]])
METRES_A_DEGREE = 111_200.0  # near enough at 45° north, where a degree of longitude is 0.709 of it
AXIS = (-1500, -200, 1000)


def velocity(x, y):
    return 0.1 + 1e-4 * y + 0 * x, -2e-4 * x + 0 * y


def scenario(path, **current):
    robots = {"count": 1, "diameter": 1, "start": "line"}
    settings = {"spills": [], "arena.size": [2000, 2000], "robots": robots, "tick": 1, "max_ticks": 3600}
    return load("quick", settings | {"water.current": {"path": str(path), **current}})


def assert_velocity(loaded, seconds=0.0, times=1.0):
    assert Flow(loaded).current(PLACES, seconds) == approx(times * np.transpose(velocity(*PLACES.T)), abs=2e-3)


def table(heading="x,y,u,v", row="{},{},{},{}", scale=1.0):
    rows = [row.format(x, y, *np.multiply(velocity(x, y), scale)) for x in AXIS for y in AXIS[::-1]]
    return "\n".join([heading, *rows]) + "\n"


@pytest.mark.parametrize(
    "data",
    [
        table().encode(),
        table().replace("\n", "\r\n").encode("utf-8-sig"),
        table("X\tY\tU\tV", "{}\t{}\t{}\t{}").encode("utf-16"),
        table("sep=;\nCurrents, May;;;\nx;y;u;v", "{};{};{};{}").replace(".", ",").encode(),
        table('# a model run\n"v","x","name","y","u"', '{3}, {0},"a, b", {1}, {2}').encode(),
        table("x [m],y (m),u (cm/s),v [cm s-1]", scale=100).encode(),
        table("x,y,uo,vo\nm,m,knots,knots", scale=3600 / 1852).encode(),
        table("x   y  u v", "  {} {}   {} {}").encode(),
    ],
    ids=["plain", "excel", "tabs", "decimal commas", "reordered", "units", "units row", "spaces"],
)
def test_a_csv_grid_is_read_however_it_was_saved(tmp_path, data):
    (tmp_path / "flow.csv").write_bytes(data)
    assert_velocity(scenario(tmp_path / "flow.csv"))


def test_the_resolved_scenario_needs_no_file(tmp_path):
    later = table("", "2024-05-01T01:00:00Z,{},{},{},{}", scale=3)
    (tmp_path / "flow.csv").write_text(table("time,x,y,u,v", "2024-05-01T00:00:00Z,{},{},{},{}") + later)
    loaded = scenario(tmp_path / "flow.csv")
    (tmp_path / "flow.csv").unlink()
    (tmp_path / "stored.toml").write_text(to_toml(loaded))
    assert load(tmp_path / "stored.toml") == loaded
    assert_velocity(loaded, 1800.0, times=2.0)


def model(lon=-30.0):
    """As Copernicus has it: packed integers by time, depth, latitude and longitude."""
    steps = np.linspace(-0.05, 0.05, 11)
    u, v = velocity(steps * METRES_A_DEGREE * 0.709, steps[:, None] * METRES_A_DEGREE)
    scale = np.multiply.outer([1.0, 3.0, 1.0], [0.0, 1.0])[..., None, None]
    dims, names = ("time", "depth", "latitude", "longitude"), {"a": "eastward", "b": "northward"}
    data = xr.Dataset(
        {
            key: (dims, scale * part, {"standard_name": f"{names[key]}_sea_water_velocity", "units": "m s-1"})
            for key, part in (("a", u), ("b", v))
        },
        {
            "time": ("time", [5.0, 6.0, 7.0], {"units": "hours since 1950-01-01", "calendar": "360_day"}),
            "depth": [10.0, 0.5],
            "latitude": 45.0 + steps,
            "longitude": lon + steps,
        },
    )
    for key in names:
        data[key].encoding = {"dtype": "int16", "scale_factor": 2e-4, "_FillValue": -32767}
    return data


def curvilinear():
    """Turned by 30°, with components along its own axes."""
    turn, steps = np.exp(1j * np.pi / 6), np.linspace(-4000, 4000, 9)
    nodes = (steps + 1j * steps[:, None]) * turn
    u, v = velocity(nodes.real, nodes.imag)
    along, dims = (u + 1j * v) / turn * 100, ("eta", "xi")
    return xr.Dataset(
        {"u": (dims, along.real, {"units": "cm/s"}), "v": (dims, along.imag, {"units": "centimeter second-1"})},
        {
            "lon_rho": (dims, -30 + nodes.real / METRES_A_DEGREE / 0.709, {"units": "degree_east"}),
            "lat_rho": (dims, 45 + nodes.imag / METRES_A_DEGREE, {"units": "degree_north"}),
        },
    )


def in_kilometres():
    axis = np.array([-2.0, 0.0, 2.0])
    parts = zip("uv", velocity(1000 * axis, 1000 * axis[:, None]), strict=True)
    coordinates = {key: (key, axis, {"units": "km"}) for key in "xy"}
    return xr.Dataset({key: (("y", "x"), part, {"units": "m/s"}) for key, part in parts}, coordinates)


@pytest.mark.parametrize(
    ("data", "form", "origin"),
    [
        (model(), "NETCDF4", [-30, 45]),
        (model(), "NETCDF3_CLASSIC", None),
        (model(330.0).isel(latitude=slice(None, None, -1)).transpose("longitude", ...), "NETCDF4", [-30, 45]),
        (model(180.0).assign_coords(longitude=lambda data: (data.longitude + 180) % 360 - 180), "NETCDF4", [180, 45]),
        (model().isel(time=0, depth=1), "NETCDF4", [-30, 45]),
        (curvilinear(), "NETCDF4", [-30, 45]),
        (in_kilometres(), "NETCDF4", None),
    ],
    ids=["copernicus", "classic", "reversed", "date line", "one time", "curvilinear", "metres"],
)
def test_netcdf_is_read_as_models_publish_it(tmp_path, data, form, origin):
    data.to_netcdf(tmp_path / "flow.nc", format=form)
    assert_velocity(scenario(tmp_path / "flow.nc", origin=origin))


def test_a_run_can_begin_later_in_the_file(tmp_path):
    model().to_netcdf(tmp_path / "flow.nc")
    assert_velocity(scenario(tmp_path / "flow.nc", origin=[-30, 45], start="1 h"), 900.0, times=2.5)


def test_a_grid_in_degrees_follows_the_slick_that_is_turned_and_scaled(tmp_path):
    model().to_netcdf(tmp_path / "flow.nc")
    square = {"points": [[-50, -50], [50, -50], [50, 50], [-50, 50]]}
    slick = {"shape": "multipolygon", "parts": [square], "origin": [-30, 45], "fit": 1.0, "angle": np.pi / 2}
    loaded = load("case2", {"spills": [slick], "water.current.path": str(tmp_path / "flow.nc")})
    # The arena's (-1, 0) is 100 m north of the slick.
    assert Flow(loaded).current(np.array([[-1.0, 0.0]]), 0.0)[0] == approx([0, 0.0011], abs=1e-5)


def test_masked_cells_are_still_water_with_a_note(tmp_path, caplog):
    data = model()
    data["a"][:, :, 5, 5] = data["b"][:, :, 5, 5] = np.nan
    data.to_netcdf(tmp_path / "flow.nc")
    (tmp_path / "flow.csv").write_text(table().replace("1000,1000,0.2,-0.2", "1000,1000,,NaN"))
    for name, more, place in (("flow.nc", {"origin": [-30, 45]}, 0.0), ("flow.csv", {}, 1000.0)):
        text.note.cache_clear()
        speed = Flow(scenario(tmp_path / name, **more)).current(np.full((1, 2), place), 0.0)
        assert speed == approx(np.zeros((1, 2)), abs=0.04)  # from 0.1 or more; a grid in degrees is resampled
        assert f"{name}: 1 masked cell" in caplog.text


def changed(data, **attributes):
    return data.assign(a=data["a"].assign_attrs(attributes))


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (table().replace("-1500", "-900"), "does not cover the arena: it spans x -900 to 1000"),
        (table("x,y,u (furlongs),v"), "u: unknown units 'furlongs'"),
        (table("x,y,speed,direction"), "must name the columns u and v"),
        (table() + "1000,1000,0,0\n", "line 11: a second row"),
        (table() + "1,2,3\n", "line 11: has 3 values"),
        (table().replace("-200,-200", "-200,west"), "y must be a number, not 'west'"),
        ("x,y,u,v\n0,0,1,1\n1,1,1,1\n", "not a grid"),
        (table() + "#REF!,0,0,0\n", "line 11: x must be a number"),
        (table().replace("-1500", '"-1,500"'), "y must be a number, not '-1,500'"),
        ("", "holds no rows"),
        ("x" * 33_000_000, "larger than the limit of 32 MB"),
        (changed(model(), units="degC"), "a: unknown units 'degC'"),
        (changed(model(), standard_name="x"), "holds no sea water velocity; name two of a, b"),
        (model().isel(latitude=slice(5, 7)), "does not cover the arena: it spans longitude -30.05 to -29.95"),
        (model().isel(time=[1, 0]), "times must rise"),
        (b"\x89HDF\r\n\x1a\n and no more", "damaged or unreadable NetCDF"),
    ],
    ids=range(16),
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, data, words):
    if isinstance(data, xr.Dataset):
        data.to_netcdf(tmp_path / "flow")
    else:
        (tmp_path / "flow").write_bytes(data.encode() if isinstance(data, str) else data)
    with pytest.raises(InputError, match=f"water.current.path: .*{words}"):
        scenario(tmp_path / "flow")


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"water.current": [1]}, "water.current: too few numbers"),
        ({"water.current": [1, "3 kg"]}, "water.current.1: .*unit"),
        ({"water.current.tied": [1, 0]}, "water.current.tied: no such key; did you mean 'tide'"),
        ({"water.current": {"x": [0, 1], "y": [-1, 1], "u": [[0, 0]] * 2, "v": [[0, 0]] * 2}}, "does not cover"),
        ({"water.current": {"x": [-1, 1], "y": [-1, 1], "u": [[0, 0]], "v": []}}, "current.u: needs 2 lists of 2"),
        ({"water.wind": [900, 0]}, "water.wind: .* across the whole arena"),
        ({"islands": [{"center": [0.5, 0.5], "radius": 0.1, "volume": 1}]}, "islands.0.volume: only a spill"),
    ],
)
def test_bad_water_is_refused_with_its_cause(settings, words):
    with pytest.raises(InputError, match=words):
        load("quick", settings)
