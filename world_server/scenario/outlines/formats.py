"""The polygons in each format of outline file, as written. The content decides the format, not the name."""

import json
import re
import zipfile
import zlib
from collections.abc import Iterator
from io import BytesIO
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
import shapely

from world_server.errors import InputError, did_you_mean, require_extra
from world_server.scenario.limits import MAX_FILE_BYTES, MAX_NESTING, MAX_VERTICES
from world_server.scenario.text import TOO_DEEP, TOO_LARGE, check_nesting, decode, read_bytes

_SHAPEFILE = b"\0\0\x27\x0a"
_SIDECARS = (".shx", ".prj")
_MEMBERS = {"featurecollection": "features", "geometrycollection": "geometries"}
_WITHOUT_AREA = ("point", "multipoint", "linestring", "multilinestring")
_MAX_ZIPPED_FILES = 1_000
_TOO_MANY = f"holds more than the limit of {MAX_VERTICES:,} vertices; simplify it"

Rings = list[np.ndarray]  # a shell, then its holes


class Layer(NamedTuple):
    """`crs` is what the file declares. `polygons` has None for each point or line."""

    polygons: list[Rings | None]
    crs: str | None
    usually_lonlat: bool = False


def read_layers(path: Path) -> list[Layer]:
    data = read_bytes(path)
    if data.startswith(b"PK"):
        layers = _zip(data)
    elif data.startswith(_SHAPEFILE):
        beside = [file for file in path.parent.iterdir() if file.stem.lower() == path.stem.lower()]
        sidecars = {file.suffix.lower(): read_bytes(file) for file in beside if file.suffix.lower() in _SIDECARS}
        layers = [_shapefile({".shp": data, **sidecars})]
    else:
        layers = [_text(data)]
    if sum(len(ring) for layer in layers for rings in layer.polygons for ring in rings or ()) > MAX_VERTICES:
        raise InputError(_TOO_MANY)
    return layers


def _text(data: bytes) -> Layer:
    text = decode(data, "replace").strip()  # only numbers matter, so names may be in any code page
    if not text:
        raise InputError("the file is empty")
    if text.startswith("<"):
        return _kml(text)
    if text.startswith(("{", "[")):
        return _geojson(text)
    if re.match(r'(?i)"?(SRID\s*=|(MULTI)?(POLYGON|POINT|LINESTRING)|GEOMETRYCOLLECTION)', text):
        return _wkt(text)
    raise InputError(f"not GeoJSON, WKT, KML or a shapefile; it begins {text[:20]!r}")


def _geojson(text: str) -> Layer:
    if text.count("[") > 3 * MAX_VERTICES:
        raise InputError(_TOO_MANY)
    try:
        root = json.loads(text)
    except json.JSONDecodeError as error:
        # In some code pages the second byte of a letter is a backslash.
        cause = "not UTF-8 text" if "\ufffd\\" in text else f"not valid JSON: {error.msg.lower()}"
        raise InputError(f"line {error.lineno}, column {error.colno}: {cause}") from None
    except ValueError:
        raise InputError("holds a number with thousands of digits") from None
    except RecursionError:
        raise InputError(TOO_DEEP) from None
    check_nesting(root)
    crs: str | None
    match root:
        case {"crs": {"properties": {"name": str(crs)}}} | {"crs": str(crs)}:
            pass
        case {"crs": {"properties": {"code": code}}}:
            crs = f"EPSG:{code}"
        case {"crs": declared} if declared:
            raise InputError('its "crs" member names no coordinate system')
        case _:
            crs = None
    return Layer(list(_geojson_polygons(root)), crs, usually_lonlat=True)


def _geojson_polygons(node: Any) -> Iterator[Rings | None]:
    if not isinstance(node, dict) or not isinstance(node.get("type"), str):
        raise InputError(f'not GeoJSON: expected an object with a "type", not {json.dumps(node)[:40]}')
    kind = node["type"].strip().lower()
    if kind in _MEMBERS:
        for member in _list(node.get(_MEMBERS[kind]), _MEMBERS[kind]):
            yield from _geojson_polygons(member)
    elif kind == "feature":
        yield from _geojson_polygons(node["geometry"]) if node.get("geometry") else [None]
    elif kind in ("polygon", "multipolygon"):
        coordinates = _list(node.get("coordinates"), "coordinates")
        for polygon in [coordinates] if kind == "polygon" else coordinates:
            yield [_ring(ring) for ring in _list(polygon, "coordinates")]
    elif kind in _WITHOUT_AREA:
        yield None
    else:
        known = ("FeatureCollection", "Feature", "GeometryCollection", "MultiPolygon", "Polygon")
        raise InputError(f"type {node['type'][:40]!r} is not GeoJSON; {did_you_mean(kind, known)}")


def _list(value: Any, name: str) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f'"{name}" must be a list, not {json.dumps(value)[:40]}')
    return value


def _ring(positions: Any) -> np.ndarray:
    points = []
    for position in _list(positions, "coordinates"):
        if not isinstance(position, list) or not 2 <= len(position) <= 3:
            hint = "; write decimals with a point" if isinstance(position, list) and len(position) > 3 else ""
            raise InputError(f"a position is two numbers and perhaps a height, not {json.dumps(position)[:60]}{hint}")
        try:
            points.append([float(None if isinstance(value, bool) else value) for value in position[:2]])  # type: ignore[arg-type]
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"the position {json.dumps(position)[:60]} is not made of numbers") from None
    return np.array(points).reshape(-1, 2)


def _wkt(text: str) -> Layer:
    """One geometry or several in a row, as a database lists them."""
    if text.count(",") > MAX_VERTICES:
        raise InputError(_TOO_MANY)
    codes = set(re.findall(r"(?i)SRID\s*=\s*(\d+)\s*;", text)) - {"0"}
    if len(codes) > 1:
        raise InputError(f"mixes the coordinate systems {', '.join(sorted(codes))}")
    text = re.sub(r'(?i)SRID\s*=\s*\d+\s*;|"', "", text)
    depth, begin, geometries = 0, 0, []
    for bracket in re.finditer(r"[()]|\Z", text):
        depth += {"(": 1, ")": -1, "": -depth}[bracket[0]]
        if depth > MAX_NESTING:  # GEOS would recurse until the stack ran out
            raise InputError(TOO_DEEP)
        if depth == 0 and (piece := text[begin : bracket.end()].strip(" \t\n;,")):
            try:
                with np.errstate(invalid="ignore", over="ignore"):
                    geometries.append(_from_wkt(piece))
            except (shapely.errors.GEOSException, NotImplementedError) as error:
                hint = "; write decimals with a point" if re.search(r"\d,\d+ -?\d+,\d", piece) else ""
                raise InputError(f"not valid WKT: {str(error).rpartition('Exception: ')[2][:200]}{hint}") from None
            begin = bracket.end()
    return Layer(list(_polygons(geometries)), f"EPSG:{codes.pop()}" if codes else None)


def _from_wkt(text: str) -> shapely.Geometry:
    mended = shapely.from_wkt(text, on_invalid="fix")  # closes rings, but gives no reason when it fails
    return shapely.from_wkt(text) if mended is None else mended


def _polygons(geometries: Any) -> Iterator[Rings | None]:
    for geometry in geometries:
        if isinstance(geometry, shapely.Polygon):
            yield [shapely.get_coordinates(ring) for ring in shapely.get_rings(geometry)]
        elif isinstance(geometry, shapely.MultiPolygon | shapely.GeometryCollection):
            yield from _polygons(geometry.geoms)
        else:
            yield None


def _kml(text: str) -> Layer:
    if "<!ENTITY" in text:
        raise InputError("declares XML entities, which KML has no use for")
    if text.count(",") > 3 * MAX_VERTICES or text.count("<") > 5 * MAX_VERTICES:
        raise InputError(_TOO_MANY)
    try:
        root = ElementTree.fromstring(re.sub(r"^<\?xml[^>]*>", "", text))
    except ElementTree.ParseError as error:
        raise InputError(f"not valid KML: {error}") from None
    polygons: list[Rings | None] = []
    for element in root.iter():
        tag = element.tag.rpartition("}")[2]
        if tag == "Polygon":
            paths = (f"{{*}}{side}BoundaryIs/{{*}}LinearRing/{{*}}coordinates" for side in ("outer", "inner"))
            rings = [" ".join((ring.text or "").split()) for path in paths for ring in element.iterfind(path)]
            polygons.append([_ring([at.split(",") for at in re.sub(" ?, ?", ",", ring).split()]) for ring in rings])
        elif tag in ("Point", "LineString"):
            polygons.append(None)
    return Layer(polygons, "lonlat")


def _zip(data: bytes) -> list[Layer]:
    """Every shapefile in the archive or, if it has none, every outline in a text format."""
    wanted = (".shp", *_SIDECARS, ".kml", ".geojson", ".wkt")
    files: dict[PurePosixPath, bytes] = {}
    room = MAX_FILE_BYTES
    try:
        with zipfile.ZipFile(BytesIO(data)) as archive:
            if len(archive.infolist()) > _MAX_ZIPPED_FILES:
                raise InputError(f"holds more than the limit of {_MAX_ZIPPED_FILES:,} files")
            for member in archive.infolist():
                name = PurePosixPath(member.filename.lower())
                if name.suffix not in wanted or name.name.startswith("._"):  # "._": macOS's resource forks
                    continue
                if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    # zipfile unpacks the other methods with no bound on memory.
                    raise InputError("compressed by an unusual method; unpack it, or zip it again with Deflate")
                with archive.open(member) as file:
                    files[name] = file.read(room + 1)
                room -= len(files[name])
                if room < 0:
                    raise InputError(f"unpacked, it is {TOO_LARGE}")
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, UnicodeError) as error:
        raise InputError(f"not a readable zip file: {error}") from None
    layers = [
        _shapefile({end: files[name.with_suffix(end)] for end in wanted if name.with_suffix(end) in files})
        for name in files
        if name.suffix == ".shp"
    ] or [_text(content) for name, content in files.items() if name.suffix not in _SIDECARS]
    if not layers:
        raise InputError("the archive holds no .shp, .kml, .geojson or .wkt file")
    return layers


def _shapefile(files: dict[str, bytes]) -> Layer:
    pyogrio = require_extra("pyogrio", "gis")
    if not files[".shp"].startswith(_SHAPEFILE):
        raise InputError("its .shp file is not a shapefile")
    if ".shx" not in files:
        raise InputError("the shapefile's .shx file is missing; it belongs beside the .shp file")
    # GDAL gets copies under plain names, because it reads some paths as archives or addresses.
    with TemporaryDirectory() as folder:
        for end in (".shp", ".shx"):
            Path(folder, f"outline{end}").write_bytes(files[end])
        try:
            shapes = pyogrio.raw.read(Path(folder, "outline.shp"), columns=[], force_2d=True)[2]
        except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
            raise InputError(f"not a readable shapefile: {str(error).replace(folder, '')}") from None
    if len(files[".shp"]) < 2 * int.from_bytes(files[".shp"][24:28], "big"):
        raise InputError("its .shp file is cut short")  # GDAL would give the shapes that remain
    crs = decode(files.get(".prj", b""), "replace").strip() or None
    return Layer(list(_polygons(shapely.from_wkb(shapes, on_invalid="fix"))), crs)
