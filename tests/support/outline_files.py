"""Outlines of our own, written in each format that users bring."""

import io
import json
import zipfile

import numpy as np
import pytest
import shapely

from world_server.errors import InputError
from world_server.scenario.load import load

# An L with a hole and a small patch beside it, about 4 km across, off Norway.
SLICK = shapely.transform(
    shapely.MultiPolygon([
        ([(0, 0), (6, 0), (6, 1), (2, 1), (2, 3), (0, 3)], [[(0.5, 0.5), (1.5, 0.5), (1.5, 2), (0.5, 2)]]),
        ([(4, 2), (5, 2), (5, 3)], []),
    ]),
    lambda points: points / 64 + (4.0, 61.0),
)  # fmt: skip
OPEN_SEA = {"arena.size": [1e6, 1e6], "robots.count": 1}


def geojson(*geometries, **members):
    features = [{"type": "Feature", "properties": {}, "geometry": g.__geo_interface__} for g in geometries]
    return json.dumps({"type": "FeatureCollection", "features": features, **members}, indent=1)


def kml(geometry):
    def ring(side, points):
        text = "\n".join(f"{x},{y},0" for x, y in points.coords)
        return f"<{side}BoundaryIs><LinearRing><coordinates>{text}</coordinates></LinearRing></{side}BoundaryIs>"

    folders = [
        f"<Folder><Placemark><name>Sør</name><Polygon>{ring('outer', part.exterior)}"
        f"{''.join(ring('inner', hole) for hole in part.interiors)}</Polygon></Placemark></Folder>"
        for part in geometry.geoms
    ]
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{"".join(folders)}</Document></kml>'
    )


def projected(geometry, crs):
    transformer = pytest.importorskip("pyproj").Transformer.from_crs("OGC:CRS84", crs, always_xy=True)
    return shapely.transform(geometry, transformer.transform, interleaved=False)


def shapefile(path, geometry, crs):
    shapes = shapely.to_wkb(shapely.get_parts(projected(geometry, crs)))
    pytest.importorskip("pyogrio").raw.write(path, shapes, [], [], geometry_type="Polygon", crs=crs)
    return path


def zipped(files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def write(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def outline(path, settings=OPEN_SEA, **keys):
    return load("quick", {**settings, "spills": [{"shape": "file", "path": path, **keys}]}).spills[0].outline()


def size(geometry):
    return np.ptp(np.reshape(geometry.bounds, (2, 2)), axis=0)


def geodesic(geometry):
    """Area and perimeter on the ellipsoid, by another library and another method."""
    earth = pytest.importorskip("pyproj").Geod(ellps="WGS84")
    area = earth.geometry_area_perimeter(shapely.orient_polygons(geometry))[0]
    return area, earth.geometry_length(geometry.boundary)


def refusal(function, *args, **keys):
    with pytest.raises(InputError) as caught:
        function(*args, **keys)
    return str(caught.value)
