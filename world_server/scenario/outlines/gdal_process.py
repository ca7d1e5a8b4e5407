"""The program that `gdal.py` starts. It takes a request on stdin, and prints each file's layers as JSON.

GDAL picks a driver by a file's content, and some drivers open whatever other file or address that content names.
Drivers can be removed only for a whole process, and a user's own program may need them; hence this process.
"""

import importlib
import json
import os
import re
import sqlite3
import sys
from contextlib import closing
from typing import Any

# Each reads the file it is given, and at most the files of the same name beside it.
DRIVERS = {
    "AVCE00", "CSV", "DGN", "DXF", "ESRI Shapefile", "ESRIJSON", "FlatGeobuf", "GML", "GPKG", "GeoRSS", "JML", "JSONFG",
    "MBTiles", "MEM", "MVT", "MapInfo File", "MapML", "Memory", "OGR_GMT", "OSM", "OpenFileGDB", "PMTiles", "Parquet",
    "S57", "SQLite", "SXF", "TopoJSON",
}  # fmt: skip
OPTIONS = {
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
    "GML_DOWNLOAD_SCHEMA": "NO",
    "GML_DOWNLOAD_WFS_SCHEMA": "NO",  # its name before GDAL 3.10
    "GML_SKIP_RESOLVE_ELEMS": "ALL",
    "OGR_SQLITE_ALLOW_EXTERNAL_ACCESS": "NO",
    "OGR_SQLITE_STATIC_VIRTUAL_OGR": "NO",
    "DXF_CLOSED_LINE_AS_POLYGON": "YES",
}
_GEOMETRY_COLUMNS = "wkt*,*geom*,shape,outline,polygon"
_AN_INDEX = (
    r"""(?i)CREATE VIRTUAL TABLE (\w+|"[^"]+"|'[^']+') USING (rtree|fts\d|Virtual(SpatialIndex|Elementary|KNN))"""
)
_VERTEX_BYTES = 16 + 4  # with a share of the headers; the caller counts exactly


def main() -> None:
    request = json.load(sys.stdin)
    sys.path[:] = [os.path.abspath(place) for place in request["path"]]
    # pyogrio imports these if it finds them, which takes longer than all the rest.
    sys.modules.update(dict.fromkeys(("geopandas", "pandas", "pyarrow", "pyproj", "shapely")))  # type: ignore[arg-type]
    import pyogrio

    pyogrio.set_gdal_config_options(OPTIONS | {"GDAL_SKIP": ",".join(set(pyogrio.list_drivers()) - DRIVERS)})
    importlib.reload(pyogrio.core)  # registers the drivers again, less those skipped
    if left := set(pyogrio.list_drivers()) - DRIVERS:
        sys.exit(f"its drivers {', '.join(sorted(left))} could not be switched off")
    os.chdir(request["folder"])
    json.dump(
        [_answer(pyogrio, name, 2 * _VERTEX_BYTES * request["vertices"]) for name in request["names"]], sys.stdout
    )


def _answer(pyogrio: Any, name: str, most_bytes: int) -> dict[str, Any]:
    """An `error` of None stands for too many vertices."""
    table = name.endswith(".csv")
    options = {"GEOM_POSSIBLE_NAMES": _GEOMETRY_COLUMNS, "KEEP_GEOM_COLUMNS": "NO"} if table else {}
    layers = []
    try:
        if name.endswith((".gpkg", ".sqlite", ".mbtiles")):
            _refuse_links(name)
        for i, (title, _) in enumerate(pyogrio.list_layers(name)):
            about, _, shapes, _ = pyogrio.raw.read(name, layer=i, columns=[], force_2d=True, **options)
            most_bytes -= sum(len(shape or b"") for shape in shapes) if shapes is not None else 0
            if most_bytes < 0:
                return {"error": None}
            if shapes is not None:
                layers.append({"name": title, "crs": about["crs"], "shapes": [one and one.hex() for one in shapes]})
    except (RuntimeError, ValueError, sqlite3.Error) as error:
        unknown = "not recognized as" in str(error)
        return {"error": "it is damaged, or this build of GDAL lacks its driver" if unknown else str(error)}
    return {"layers": layers}


def _refuse_links(name: str) -> None:
    """A virtual table can stand for any other file."""
    with closing(sqlite3.connect(name)) as database:
        for table, sql in database.execute("SELECT name, sql FROM sqlite_master WHERE sql LIKE '%virtual%table%'"):
            if re.match(r"(?is)\W*CREATE\b(?!\s+(TABLE|VIEW|TRIGGER)\b)", sql) and not re.match(_AN_INDEX, sql):
                raise ValueError(f"its table {table!r} is a link to another file, which is not followed")


if __name__ == "__main__":
    main()
