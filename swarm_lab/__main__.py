"""The entry point of the `swarm` command."""

from robot_proc.hash_seed import fix_hash_seed


def main() -> None:
    fix_hash_seed()
    from swarm_lab import cli

    cli.main()


if __name__ == "__main__":
    main()
