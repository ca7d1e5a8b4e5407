"""The formats that GDAL reads, BNA, archives, and what GDAL is never let to open."""

import bz2
import gzip
import io
import json
import socket
import sqlite3
import sys
import tarfile
from contextlib import closing

import numpy as np
import pytest
import shapely
from outline_files import SLICK, geodesic, geojson, kml, outline, projected, refusal, shapefile, write, zipped

from world_server.scenario.outlines import gdal
from world_server.scenario.outlines.coordinates import read_polygons
from world_server.scenario.shapes import File

BOX = shapely.box(4.0, 60.0, 4.1, 60.05)
GML = 'xmlns:gml="http://www.opengis.net/gml"'
VRT = '<OGRVRTDataSource><OGRVRTLayer name="a"><SrcDataSource>{}</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>'
slow = pytest.mark.slow


def read(path):
    """The file's polygons in longitude and latitude."""
    polygons, crs = read_polygons(path, File(path=str(path)))
    assert crs == "lonlat"
    return polygons


def is_read_as(path, geometry):
    return shapely.union_all(read(path)).symmetric_difference(geometry).area < 1e-5 * geometry.area


def saved(path, driver, crs="EPSG:4326", geometry=SLICK, **options):
    shapes = shapely.to_wkb(shapely.get_parts(projected(geometry, crs)))
    fields = [np.arange(len(shapes), dtype=np.int32)], ["number"]
    pytest.importorskip("pyogrio").raw.write(
        path, shapes, *fields, driver=driver, geometry_type="Polygon", crs=crs, **options
    )
    return path


def gml_polygon(system, positions):
    ring = f"<gml:exterior><gml:LinearRing><gml:posList>{positions}</gml:posList></gml:LinearRing></gml:exterior>"
    return f'<gml:Polygon {GML} srsName="{system}">{ring}</gml:Polygon>'


def bna(*records):
    return "".join(
        f'"{name}","{kind}",{len(points)}\n' + "".join(f"{x},{y}\n" for x, y in points)
        for name, kind, points in records
    )


@pytest.mark.parametrize(
    ("name", "driver", "crs", "options"),
    [
        ("a.gpkg", "GPKG", "EPSG:32631", {}),
        ("a.gml", "GML", "EPSG:3035", {}),  # whose axes run north, then east
        pytest.param("a.gml", "GML", "EPSG:4326", {"FORMAT": "GML2"}, marks=slow),
        pytest.param("a.db", "SQLite", "EPSG:4326", {}, marks=slow),
        pytest.param("a.fgb", "FlatGeobuf", "EPSG:3857", {}, marks=slow),
        pytest.param("a.tab", "MapInfo File", "EPSG:32631", {}, marks=slow),
        pytest.param("a.mif", "MapInfo File", "EPSG:4326", {}, marks=slow),
        pytest.param("a.gdb", "OpenFileGDB", "EPSG:4326", {}, marks=slow),
        pytest.param("a.gmt", "OGR_GMT", "EPSG:32631", {}, marks=slow),
        pytest.param("a.jml", "JML", "EPSG:32631", {}, marks=slow),
        pytest.param("a.json", "JSONFG", "EPSG:32631", {}, marks=slow),
        pytest.param("a.csv", "CSV", "EPSG:32631", {"GEOMETRY": "AS_WKT", "CREATE_CSVT": "YES"}, marks=slow),
        ("a.geojsons", "GeoJSONSeq", "EPSG:4326", {}),
    ],
)
def test_what_gdal_writes_is_read(tmp_path, name, driver, crs, options):
    assert is_read_as(saved(tmp_path / name, driver, crs, **options), SLICK)


def test_gml_has_its_axes_in_the_order_that_its_system_says(tmp_path):
    east_first, north_first = "4 60 4.1 60 4.1 60.05 4 60.05 4 60", "60 4 60 4.1 60.05 4.1 60.05 4 60 4"
    corners = "<gml:coordinates>60,4 60,4.1 60.05,4.1 60.05,4 60,4</gml:coordinates>"
    as_in_kml = (
        f'<c {GML}><gml:featureMember><slick><at><gml:Polygon srsName="urn:ogc:def:crs:EPSG::4326">'
        f"<gml:outerBoundaryIs><gml:LinearRing>{corners}</gml:LinearRing></gml:outerBoundaryIs>"
        "</gml:Polygon></at></slick></gml:featureMember></c>"
    )
    files = {
        "a.gml": gml_polygon("CRS:84", east_first),
        "b.gml": gml_polygon("EPSG:4326", east_first).encode("utf-16"),
        "c.gml": gml_polygon("urn:ogc:def:crs:EPSG::4326", north_first),
        "d.gml": gml_polygon("http://www.opengis.net/def/crs/EPSG/0/4326", north_first),
        "e.gml": as_in_kml,
    }
    pytest.importorskip("pyogrio")
    assert [polygon.equals(BOX) for polygon in read(write(tmp_path / "all.zip", zipped(files)))] == [True] * 5


@slow
def test_other_kinds_of_json_and_a_table_of_wkt(tmp_path):
    pytest.importorskip("pyogrio")
    ring = list(shapely.orient_polygons(BOX, exterior_cw=True).exterior.coords)
    topology = {"type": "Topology", "objects": {"oil": {"type": "Polygon", "arcs": [[0]]}}, "arcs": [ring]}
    features = [{"attributes": {}, "geometry": {"rings": [ring]}}]
    esri = {"geometryType": "esriGeometryPolygon", "spatialReference": {"wkid": 4326}, "features": features}
    tables = f'Survey of May\n\npolygon_id;geometry\n1;"{BOX.wkt}"\n', f"id,geom\n1,{BOX.wkb_hex}"
    for text in (json.dumps(topology), json.dumps(esri), *tables):
        assert is_read_as(write(tmp_path / "a.txt", text), BOX)


@slow
def test_every_layer_is_read_and_a_note_says_so(tmp_path, caplog):
    for layer, geometry in (("monday", SLICK), ("tuesday", BOX)):
        saved(tmp_path / "days.gpkg", "GPKG", geometry=geometry, layer=layer)
    assert is_read_as(tmp_path / "days.gpkg", SLICK | BOX)
    assert "days.gpkg: took the polygons of all its layers together: 'monday', 'tuesday'" in caplog.text


@pytest.mark.parametrize(
    ("content", "format"),
    [
        (b"SQLite format 3\0" + bytes(52) + b"GPKG", "GeoPackage"),
        (b"fgb\3fgb\0", "FlatGeobuf"),
        (gml_polygon("CRS:84", "0 0"), "GML"),
        ('{"type": "Topology"}', "TopoJSON"),
        ("Version 300\nColumns 0", "MapInfo"),
    ],
)
def test_without_the_extra_the_format_and_the_extra_are_named(tmp_path, monkeypatch, content, format):
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    message = refusal(outline, write(tmp_path / "a", content))
    assert format in message and 'pip install "spillswarm[gis]"' in message


def test_positions_with_a_measure_and_kml_that_is_not_quite_xml(tmp_path):
    for extra in ([0, 0], [2.5, 17], [None, 3]):
        ring = [[*point, *extra] for point in BOX.exterior.coords]
        assert is_read_as(write(tmp_path / "a.json", json.dumps({"type": "Polygon", "coordinates": [ring]})), BOX)
    sloppy = (
        kml(SLICK).replace("<Document>", '<Document xsi:schemaLocation="a b"><gx:a/>').replace("Sør", "A & B&nbsp;")
    )
    assert is_read_as(write(tmp_path / "a.kml", sloppy), SLICK)
    commas = json.dumps({"type": "Polygon", "coordinates": [[[4, 1, 60, 1], [5, 2, 60, 1], [5, 3, 60, 5]]]})
    assert "write decimals with a point" in refusal(outline, write(tmp_path / "a.json", commas))


def test_bna_as_gnome_and_as_atlas_write_it(tmp_path):
    (main, patch), bounds = SLICK.geoms, shapely.box(0, 50, 9, 70).exterior.coords
    shell, hole = main.exterior.coords[:], main.interiors[0].coords[:]
    gnome = bna(
        ("Map Bounds", 2, bounds), ("lake", 2, hole), ("POLYGON 1", 1, shell[:-1]), ("7", 1, patch.exterior.coords),
        ("SpillableArea", 1, bounds),
    )  # fmt: skip
    atlas = bna(("all", "x", [*shell, *hole, shell[0], *patch.exterior.coords, shell[0]])) + '"pier","",-2\n4,61 5,61\n'
    for text in (gnome, gnome.replace(",", ", "), atlas):
        assert is_read_as(write(tmp_path / "a.txt", text), SLICK)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('"a","1",4\n4.0,60.0\n4.1,60.0\n4.1,60.1\n', "line 1: announces 4 points, but 3 follow"),
        ('"a","1",4\n4,0,60,0\n4,1,60,0\n', "line 2: expected x,y with decimal points"),
        ('"a","1",3\n4.0,60.0\nx,y\n', "line 3: 'x,y' is not made of numbers"),
        ('"a","1",1\n4.0,60.0\n4.1,60.5\n', "line 3: not valid BNA"),
    ],
)
def test_bad_bna_is_refused_with_its_line(tmp_path, text, cause):
    assert cause in refusal(outline, write(tmp_path / "a.bna", text))


def tarred(files):
    data = io.BytesIO()
    with tarfile.open(fileobj=data, mode="w:gz") as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return data.getvalue()


def test_archives_in_archives(tmp_path):
    text, kmz = geojson(SLICK).encode(), zipped({"doc.kml": kml(SLICK)})
    for content in (
        gzip.compress(text),
        bz2.compress(kmz),
        zipped({"from\\windows\\a.ZIP": zipped({"b.kmz": kmz, "notes.txt": "oil", "meta.json": "{}"})}),
        tarred({"./a.geojson.gz": gzip.compress(text), "._a.geojson": b"junk"}),
    ):
        assert is_read_as(write(tmp_path / "download", content), SLICK)


def test_the_limits_hold_for_all_the_archives_together(tmp_path):
    inner = zipped({"a.kml": b" " * 12_000_000 + kml(SLICK).encode().partition(b"\n")[2]})
    wide, deep = zipped({f"{i}.zip": inner for i in range(3)}), inner
    for _ in range(9):
        deep = zipped({"a.zip": deep})
    many = zipped({f"{i}.zip": zipped(dict.fromkeys(map(str, range(400)), "")) for i in range(3)})
    for content, cause in (
        (wide, "limit of 32 MB"),
        (gzip.compress(bytes(33_000_000), 1), "limit of 32 MB"),
        (deep, "nested deeper than the limit of 8"),
        (many, "limit of 1,000 files"),
        (gzip.compress(inner)[:-20], "not a readable compressed file"),
    ):
        assert cause in refusal(outline, write(tmp_path / "a.zip", content))


@slow
def test_shapefiles_as_people_save_them(tmp_path):
    source = shapefile(tmp_path / "a.shp", SLICK, "+proj=utm +zone=31 +datum=WGS84 +units=us-ft")
    files = {file.suffix: file.read_bytes() for file in tmp_path.iterdir()}
    ways = {
        "upper case": {end.upper(): data for end, data in files.items()},
        "no table": {end: files[end] for end in (".shp", ".shx", ".prj")},
        "empty table": files | {".dbf": b""},
        "Notepad": files | {".prj": (files[".prj"].decode() + "\r\n").encode("utf-16"), ".cpg": b"ANSI 1252"},
    }
    members = {f"{way}/Øl 1.0{end}": data for way, each in ways.items() for end, data in each.items()}
    polygons = read(write(tmp_path / "all.zip", zipped(members)))
    assert shapely.area(polygons).sum() == pytest.approx(len(ways) * SLICK.area, rel=1e-6)
    assert is_read_as(source.with_suffix(".dbf"), SLICK) and is_read_as(tmp_path, SLICK)
    high = saved(tmp_path / "z.shp", "ESRI Shapefile", geometry=shapely.force_3d(SLICK, 2.0))
    high.with_suffix(".prj").unlink()
    assert outline(high).area == pytest.approx(geodesic(SLICK)[0], rel=1e-3)


def test_a_shape_that_was_deleted_stays_deleted(tmp_path):
    shp = saved(tmp_path / "a.shp", "ESRI Shapefile")
    table = bytearray(shp.with_suffix(".dbf").read_bytes())
    table[int.from_bytes(table[8:10], "little")] = ord("*")
    write(shp.with_suffix(".dbf"), bytes(table))
    assert is_read_as(shp, SLICK.geoms[1])


def test_gdal_opens_no_other_file(tmp_path):
    other = write(tmp_path / "a.geojson", geojson(SLICK))
    assert "(VRT), whose links" in refusal(outline, write(tmp_path / "a.vrt", VRT.format(other)))
    disguised = write(tmp_path / "b.gml", VRT.format(other))
    assert len(pytest.importorskip("pyogrio").raw.read(disguised)[2]) == 1  # with all its drivers, GDAL follows it
    assert "not a readable" in refusal(gdal.read, (gdal.Dataset("b", "GML file", ((".gml", disguised.read_bytes()),)),))
    linked = saved(tmp_path / "c.gpkg", "GPKG", geometry=BOX)
    with closing(sqlite3.connect(linked)) as database:
        database.execute("PRAGMA writable_schema = ON")
        sql = f"CREATE VIRTUAL TABLE link USING VirtualOGR('{other}')"
        database.execute("INSERT INTO sqlite_master VALUES ('table', 'link', 'link', 0, ?)", (sql,))
        database.commit()
    assert "its table 'link' is a link to another file" in refusal(outline, linked)


def test_gdal_opens_no_address(tmp_path):
    pytest.importorskip("pyogrio")
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"http://127.0.0.1:{server.getsockname()[1]}/"
        schema = f"urn:oil {url}?SERVICE=WFS&amp;REQUEST=DescribeFeatureType&amp;TYPENAME=oil"
        feature = f"<oil><at>{gml_polygon('CRS:84', '4 60 4.1 60 4.1 60.05 4 60.05 4 60')}</at></oil>"
        topology = {"type": "Topology", "objects": {"oil": {"type": "Polygon", "arcs": [[0]]}}}
        link = {"CRS": {"type": "link", "properties": {"href": url}}, "arcs": [BOX.exterior.coords[:]]}
        files = {
            "a.gml": f'<wfs:FeatureCollection {GML} xmlns:wfs="http://www.opengis.net/wfs" '
            f'xsi:schemaLocation="{schema}"><gml:featureMember>{feature}</gml:featureMember>'
            f'<gml:featureMember xlink:href="{url}#a"/></wfs:FeatureCollection>',
            "b.topojson": json.dumps(topology | link),
        }
        assert len(read(write(tmp_path / "a.zip", zipped(files)))) == 2
        for path in (url + "a.gpkg", f"/vsicurl/{url}a.gpkg"):
            assert "no such file" in refusal(outline, path)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()
