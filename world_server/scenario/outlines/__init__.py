"""Outline files: from GeoJSON, WKT, KML or a shapefile to polygons in metres."""
