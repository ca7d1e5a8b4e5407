"""Carries out one run: robots in this process or in others, replay, and the operator's client."""
