"""`swarm hunt`: draws fault schedules within a budget, judges the runs, and shrinks those that fail."""
