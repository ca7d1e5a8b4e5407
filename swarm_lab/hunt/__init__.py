"""`swarm hunt`: looks for faults under which a check fails, and shrinks what it finds.

`search` leads a hunt. Schedules come from `guided`, which aims `strikes` at `moments`, or blindly from `budget`.
`runner` has the workers make each run (`trial`, `forks`, `judge`). `shrink` tries the changes of `simpler`.
`record` writes the files, and `words` what the user reads.
"""
