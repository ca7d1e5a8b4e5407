"""The entry point of the `swarm` command."""

import atexit
import gc

from robot_proc.hash_seed import fix_hash_seed


def main() -> None:
    fix_hash_seed()
    # Imports make many objects and free few, and at the exit nothing needs collecting.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    from swarm_lab import cli

    cli.main()


if __name__ == "__main__":
    main()
