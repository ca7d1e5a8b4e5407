"""Scenarios: their schema, their files, and the start they describe."""
