"""What a person drives: the `swarm` command and the Python API."""
