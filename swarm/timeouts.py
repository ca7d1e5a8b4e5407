"""How many seconds of wall time a robot has for a reply."""

TIMEOUTS = {"lockstep": 10.0, "realtime": 3.0}


def boot_timeout(timeout: float) -> float:
    """For the reply that follows a welcome, since the robot loads its strategy first."""
    return max(3.0 * timeout, 10.0)
