"""Finds the outlines in a file, a folder or an archive, and the reader for each. The content decides the format."""

import json
import re
from contextlib import nullcontext
from pathlib import Path, PurePosixPath

from world_server.errors import InputError, about
from world_server.scenario.limits import MAX_VERTICES
from world_server.scenario.outlines import gdal, text_formats
from world_server.scenario.outlines.archives import Files, Unpacker, is_packed
from world_server.scenario.outlines.bna import read_bna
from world_server.scenario.outlines.gdal import Dataset
from world_server.scenario.outlines.layers import TOO_MANY, Layer
from world_server.scenario.text import decode, note, read_bytes

# What GDAL reads, by the ending that it expects: the format's name, and how a file of it begins.
_BINARY = {
    ".shp": ("shapefile", rb"\0\0\x27\x0a"),
    ".gpkg": ("GeoPackage", rb"SQLite format 3\0.{52}GP"),
    ".mbtiles": ("file of MBTiles", rb"SQLite format 3\0.{,8192}?tile_data"),
    ".sqlite": ("SpatiaLite database", rb"SQLite format 3\0"),
    ".fgb": ("FlatGeobuf file", rb"fgb.fgb"),
    ".parquet": ("GeoParquet file", rb"PAR1"),
    ".pmtiles": ("file of PMTiles", rb"PMTiles"),
    ".pbf": ("file of OpenStreetMap", rb".{6}OSMHeader"),
    ".000": ("chart in S-57", rb"\d{5}3LE1"),
    ".dgn": ("DGN drawing", rb"[\x08\xc8]\x09\xfe\x02"),
    ".sxf": ("map in SXF", rb"SXF\0"),
}
_TEXT = {
    ".mif": ("MapInfo MIF file", r"(?i)version\s+\d+\s"),
    ".tab": ("MapInfo table", r"(?i)!table\s"),
    ".dxf": ("DXF drawing", r"(999\n.*\n\s*)*0\nSECTION"),
    ".gmt": ("GMT file", r"# @VGMT"),
    ".e00": ("coverage in E00", r"EXP +\d"),
}
_XML = {
    "JCSDataFile": (".jml", "JML file"),
    "mapml": (".mapml", "MapML file"),
    "mapml-": (".mapml", "MapML file"),
    "osm": (".osm", "file of OpenStreetMap"),
    "rss": (".xml", "GeoRSS feed"),
    "feed": (".xml", "GeoRSS feed"),
}
_BESIDE = {
    ".shp": (".shx", ".dbf"),  # the .dbf marks the shapes that were deleted
    ".gpkg": (".gpkg-wal",),  # edits that are saved while the file is still open
    ".mif": (".mid",),
    ".tab": (".map", ".id", ".dat", ".dbf", ".ind"),
}
# In an archive, the first group that has any file is read: the others tend to hold the same outline again.
_GROUPS = (
    (".shp",),
    (".kml", ".geojson", ".wkt"),
    (*_BINARY, ".gdb", ".gml", ".bna", ".topojson", ".geojsonl", ".geojsons", ".mif", ".tab", ".dxf", ".gmt", ".jml"),
    (".json",),
    (".csv", ".xml"),
)
_GEOMETRY_CELL = re.compile(r"(?i)POLYGON\s*[ZM]{0,2}\s*\(|\b010[36]0000[0-9A-F]{40}")  # as WKT, or as WKB in hex
_GEOMETRY_COLUMN = re.compile(r'(?i)(^|[,;\t|])"?(wkt\w*|\w*geom\w*|shape|outline|polygon)"?($|[,;\t|])')
_GML_GEOMETRY = re.compile(r"(Multi|Composite)?(Polygon|Surface|Geometry)")


def read_layers(path: Path) -> list[Layer]:
    files, names = _find(path)
    contents = {name: files[name]() for name in names if name in files}  # all within the limit, before any is parsed
    found = []
    for name in names:
        with about(name.name) if len(names) > 1 else nullcontext():
            found.append(_open(name, contents[name], files) if name in files else _geodatabase(name, files))
    layers = [each for each in found if isinstance(each, Layer)]
    if datasets := tuple(each for each in found if isinstance(each, Dataset)):
        layers += gdal.read(datasets)
    if sum(len(ring) for layer in layers for rings in layer.polygons for ring in rings or ()) > MAX_VERTICES:
        raise InputError(TOO_MANY)
    return layers


def _find(path: Path) -> tuple[Files, list[PurePosixPath]]:
    """The files within reach, and which of them are outlines."""
    unpacker = Unpacker()
    if path.is_dir():
        files = unpacker.folder(path)
        if not any(".shp" in name.suffixes or name.suffix == ".gdbtable" for name in files):
            raise InputError("a folder, not a file")
        return files, _outlines(files, path.name)
    data, name = read_bytes(path), PurePosixPath(path.parent.name.lower(), path.name.lower())
    if is_packed(data):
        files = unpacker.unpack(name, data)
        alone = [inner for inner in files if inner.parent == name.parent]  # compressed, but no archive
        return files, alone or _outlines(files, path.name)
    files = unpacker.folder(path.parent, path.stem) | {name: lambda: data}
    if name.suffix in (".shx", ".dbf", ".prj", ".cpg") and name.with_suffix(".shp") in files:
        name = name.with_suffix(".shp")
    return files, [name]


def _outlines(files: Files, archive: str) -> list[PurePosixPath]:
    # A geodatabase is a folder, and counts as one file.
    kinds = {name.parent if name.suffix == ".gdbtable" else name: name.suffix.removesuffix("table") for name in files}
    chosen = next((found for group in _GROUPS if (found := [name for name in kinds if kinds[name] in group])), None)
    if not chosen:
        raise InputError("the archive holds no .shp, .kml, .geojson, .gpkg or other outline file")
    stems = {name.stem for name in chosen}
    others = [name.name for name, kind in kinds.items() if name.stem not in stems and kind in _GROUPS[1] + _GROUPS[2]]
    if others:
        note(f"{archive}: read {chosen[0].name}{' and its like' * (len(chosen) > 1)}, but not {', '.join(others[:5])}")
    return chosen


def _geodatabase(folder: PurePosixPath, files: Files) -> Dataset:
    tables = (file for file in files if file.parent == folder and re.fullmatch(r"\w[\w.]*", file.name))
    return Dataset(folder.name, "file geodatabase", tuple((f".gdb/{file.name}", files[file]()) for file in tables))


def _open(name: PurePosixPath, data: bytes, files: Files) -> Layer | Dataset:
    for ending, (format, signature) in _BINARY.items():
        if re.match(signature, data, re.DOTALL):
            return _with_sidecars(name, files, format, ending, data)
    if name.suffix == ".shp" and name.with_suffix(".shx") in files:
        raise InputError("its .shp file is not a shapefile")
    text = decode(data, "replace").strip()  # only numbers matter, so names may be in any code page
    if not text:
        raise InputError("the file is empty")
    if text.startswith("<"):
        return _xml(name, text)
    if text.startswith(("{", "[")):
        return _json(name, text)
    if name.suffix == ".bna" or re.match(r'("[^"\n]*"[ \t,]*){1,4}-?\d+\s+[-+.\d]', text):
        return read_bna(text)
    if re.match(r'(?i)"?(SRID\s*=|((MULTI)?(POLYGON|POINT|LINESTRING)|GEOMETRYCOLLECTION)\s*[(ZME])', text):
        return text_formats.read_wkt(text)
    for ending, (format, beginning) in _TEXT.items():
        if re.match(beginning, text[:20_000]):
            return _with_sidecars(name, files, format, ending, f"{text}\n".encode())
    if cell := _GEOMETRY_CELL.search(text):
        return _with_sidecars(name, files, "CSV table", ".csv", _from_header(text, cell.start()).encode())
    if data.startswith((b"7z\xbc\xaf", b"Rar!")):
        raise InputError("a 7z or RAR archive, which is not read; unpack it first")
    raise InputError(f"not GeoJSON, WKT, KML or a shapefile, nor another format of outlines; it begins {text[:20]!r}")


def _from_header(text: str, first_cell: int) -> str:
    """Spreadsheets put titles above the header, and GDAL takes the first line for it."""
    lines = text.split("\n")
    for i in reversed(range(min(text.count("\n", 0, first_cell), 100))):
        if _GEOMETRY_COLUMN.search(lines[i][:10_000]):
            return "\n".join([*lines[i:], ""])
    raise InputError('a table with no geometry column; head the column of polygons "WKT" or "geometry"')


def _with_sidecars(name: PurePosixPath, files: Files, format: str, ending: str, data: bytes) -> Dataset:
    beside = {end: files[name.with_suffix(end)]() for end in _BESIDE.get(ending, ()) if name.with_suffix(end) in files}
    if ending == ".shp" and ".shx" not in beside and gdal.installed():
        raise InputError("the shapefile's .shx file is missing; it belongs beside the .shp file")
    if ending == ".shp" and len(data) < 2 * int.from_bytes(data[24:28], "big"):
        raise InputError("its .shp file is cut short")  # GDAL would give the shapes that remain
    if ending == ".tab" and re.search(rb"(?i)create\s+view|IsSeamless", data):
        raise InputError("a MapInfo view of other files, which are not followed; name the table itself")
    crs = _prj(name, files) if ending in (".shp", ".csv", ".dxf") else None
    return Dataset(name.name, format, ((ending, data), *beside.items()), crs)


def _prj(name: PurePosixPath, files: Files) -> str | None:
    read = files.get(name.with_suffix(".prj"))
    return (decode(read(), "replace").strip() or None) if read else None


def _xml(name: PurePosixPath, text: str) -> Layer | Dataset:
    text = re.sub(r"^<\?xml[^>]*>\s*", "", text)  # its encoding no longer applies
    root = text_formats.parse_xml(text)
    if root.tag.startswith(("OGR", "VRT")):
        raise InputError("a GDAL virtual file (VRT), whose links to other files are not followed; name the file itself")
    gml = re.search(r"opengis\.net/gml|<gml:|\ssrsName\s*=", text)
    if root.tag == "kml" or not (gml or root.tag in _XML):
        return text_formats.read_kml(root)
    if _GML_GEOMETRY.fullmatch(root.tag):  # GDAL sets the axes right only for the geometry of a feature
        text = f"<gml:featureMember><outline><shape>{text}</shape></outline></gml:featureMember>"
        text = f'<gml:FeatureCollection xmlns:gml="http://www.opengis.net/gml">{text}</gml:FeatureCollection>'
    ending, format = _XML.get(root.tag, (".gml", "GML file"))
    return Dataset(name.name, format, ((ending, text.encode()),))


def _json(name: PurePosixPath, text: str) -> Layer | Dataset:
    root = text_formats.parse_json(text)
    match root:
        case {"type": "Topology"}:
            format = "TopoJSON file"
        case {"geometryType": _, "features": _} | {"spatialReference": _, "features": _} if "type" not in root:
            format = "file of Esri JSON"
        case {"conformsTo": _} | {"coordRefSys": _} if "coordRefSys" in text:
            format = "JSON-FG file"
        case _:
            return text_formats.read_geojson(root)
    # GDAL would fetch a "crs" that is a link.
    plain = json.loads(text, object_pairs_hook=lambda pairs: {key: item for key, item in pairs if key.lower() != "crs"})
    return Dataset(name.name, format, ((".json", json.dumps(plain).encode()),), text_formats.declared_crs(root))
