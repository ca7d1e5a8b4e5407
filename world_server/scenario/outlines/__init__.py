"""Outline files: from any GIS format, in an archive or not, to polygons in the arena's metres."""
