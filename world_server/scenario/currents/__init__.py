"""Reads a current from a CSV or NetCDF file, and turns it into a grid in the arena's metres."""
