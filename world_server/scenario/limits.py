"""How much a scenario may ask for. Each limit lies far above real use, and docs/scenarios.md states it."""

MAX_ROBOTS = 10_000
MAX_SPILLS = 1_000
MAX_FAULTS = 1_000
MAX_VERTICES = 200_000  # in one outline file, and in all the spills of a scenario
MAX_CROSSINGS = 50_000  # of an outline's edges; a repair makes a vertex of each
MAX_FILE_BYTES = 32_000_000  # also of what a zip file unpacks to
MAX_NESTING = 32
