"""Modelled faults: the registry of kinds, when each is active, and what it does."""
