"""The ways to place a team at the start of a run."""
