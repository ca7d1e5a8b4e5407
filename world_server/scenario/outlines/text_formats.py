"""The polygons of GeoJSON, WKT and KML, as written. These formats need no extra."""

import json
import re
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree
from xml.parsers import expat

import numpy as np
import shapely

from world_server.errors import InputError, did_you_mean
from world_server.scenario.limits import MAX_NESTING, MAX_VERTICES
from world_server.scenario.outlines.layers import TOO_MANY, Layer, Rings, rings_of
from world_server.scenario.text import TOO_DEEP, check_nesting

_MEMBERS = {"featurecollection": "features", "geometrycollection": "geometries"}
_WITHOUT_AREA = ("point", "multipoint", "linestring", "multilinestring")
_BETWEEN_VALUES = re.compile(r"[\s\x1e]*")  # a sequence has a value on each line, perhaps after a record separator


def parse_json(text: str) -> Any:
    """A sequence of values comes as a list."""
    if text.count("[") > 3 * MAX_VERTICES or text.count("{") > 3 * MAX_VERTICES:
        raise InputError(TOO_MANY)
    decoder, values, end = json.JSONDecoder(), [], 0
    try:
        while end < len(text):
            value, end = decoder.raw_decode(text, end)
            values.append(value)
            end = gap.end() if (gap := _BETWEEN_VALUES.match(text, end)) else end
    except json.JSONDecodeError as error:
        # In some code pages the second byte of a letter is a backslash.
        cause = "not UTF-8 text" if "\ufffd\\" in text else f"not valid JSON: {error.msg.lower()}"
        raise InputError(f"line {error.lineno}, column {error.colno}: {cause}") from None
    except ValueError:
        raise InputError("holds a number with thousands of digits") from None
    except RecursionError:
        raise InputError(TOO_DEEP) from None
    root = values[0] if len(values) == 1 else values
    check_nesting(root)
    return root


def read_geojson(root: Any) -> Layer:
    members = root if isinstance(root, list) else [root]
    systems = {declared_crs(member) for member in members} or {None}
    if len(systems) > 1:
        raise InputError("its features do not all declare the same coordinate system")
    return Layer([rings for member in members for rings in _geojson_polygons(member)], systems.pop(), True)


def declared_crs(root: Any) -> str | None:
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
    return crs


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
    """A height and a measure may follow each position, and are dropped."""
    points, rows = [], _list(positions, "coordinates")
    split = _split_at_commas(rows)
    for position in rows:
        long = isinstance(position, list) and len(position) > 3
        if not isinstance(position, list) or len(position) < 2 or (long and (split or len(rows) < 3)):
            hint = "; write decimals with a point" if long and split else ""
            raise InputError(f"a position is two numbers and perhaps a height, not {json.dumps(position)[:60]}{hint}")
        try:
            points.append([float(None if isinstance(value, bool) else value) for value in position[:2]])  # type: ignore[arg-type]
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"the position {json.dumps(position)[:60]} is not made of numbers") from None
    return np.array(points).reshape(-1, 2)


def _split_at_commas(rows: list[Any]) -> bool:
    """Whether [4, 5, 61, 2] stands for 4.5 and 61.2: no number has decimals, and the third would be a latitude."""
    long = [row for row in rows if isinstance(row, list) and len(row) > 3]
    whole = not any("." in str(value) for row in long for value in row)
    return whole and any(str(row[2]) not in ("0", "None") for row in long)


def read_wkt(text: str) -> Layer:
    """One geometry or several in a row, as a database lists them."""
    if text.count(",") > MAX_VERTICES:
        raise InputError(TOO_MANY)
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
    return Layer(list(rings_of(geometries)), f"EPSG:{codes.pop()}" if codes else None)


def _from_wkt(text: str) -> shapely.Geometry:
    mended = shapely.from_wkt(text, on_invalid="fix")  # closes rings, but gives no reason when it fails
    return shapely.from_wkt(text) if mended is None else mended


def parse_xml(text: str) -> ElementTree.Element:
    """With bare tags. Prefixes are not resolved, since programs that write KML often leave one undeclared."""
    if "<!ENTITY" in text:
        raise InputError("declares XML entities, which an outline has no use for")
    if text.count(",") > 3 * MAX_VERTICES or text.count("<") > 5 * MAX_VERTICES:
        raise InputError(TOO_MANY)
    builder, parser = ElementTree.TreeBuilder(), expat.ParserCreate()
    parser.StartElementHandler = lambda tag, attributes: builder.start(tag.rpartition(":")[2], attributes)
    parser.EndElementHandler = lambda tag: builder.end(tag.rpartition(":")[2])
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(re.sub(r"&(?!#)", "&amp;", text), True)  # names such as "Oil & Gas" are often left unescaped
    except expat.ExpatError as error:
        raise InputError(f"not valid {'KML' if '<kml' in text[:1000] else 'XML'}: {error}") from None
    return builder.close()


def read_kml(root: ElementTree.Element) -> Layer:
    polygons: list[Rings | None] = []
    for element in root.iter():
        if element.tag == "Polygon":
            paths = (f"{side}BoundaryIs/LinearRing/coordinates" for side in ("outer", "inner"))
            rings = [" ".join((ring.text or "").split()) for path in paths for ring in element.iterfind(path)]
            polygons.append([_ring([at.split(",") for at in re.sub(" ?, ?", ",", ring).split()]) for ring in rings])
        elif element.tag in ("Point", "LineString"):
            polygons.append(None)
    return Layer(polygons, "lonlat")
