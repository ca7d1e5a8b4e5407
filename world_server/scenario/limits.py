"""How much a scenario may ask for. Each limit lies far above real use, and docs/scenarios.md states it."""

MAX_ROBOTS = 10_000
MAX_SPILLS = 1_000
MAX_FAULTS = 1_000
MAX_CHECKS = 100
MAX_VERTICES = 200_000  # in one outline file, and in all the spills of a scenario
MAX_CROSSINGS = 50_000  # of an outline's edges; a repair makes a vertex of each
MAX_FILE_BYTES = 32_000_000  # also of what a zip file unpacks to
MAX_GRID_VALUES = 200_000  # nodes times times of a current, over the arena and the run
MAX_NESTING = 32

MAX_PAIRS = 2_000_000  # ordered pairs of robots in range of each other at the start
MAX_SIGHTINGS = 100_000_000  # robots times vertices: what the cameras may have to go through each tick
MAX_HELD = 1_000_000  # robots times the ticks for which faults hold their messages back
FINEST = 1e-10  # of the arena's longer side: the least hull, arm, vision range and step
SHORTEST = 1e-8  # metres, likewise
