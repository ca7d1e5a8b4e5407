"""The order of a set of strings follows Python's hash seed, which can be chosen only before Python starts."""

import os
import sys

DEFAULT = "0"


def fix_hash_seed(seed: str | None = None) -> None:
    """Run this command again under `seed`; or, with none given, under the default unless the user has chosen one."""
    chosen = os.environ.get("PYTHONHASHSEED", "")
    if chosen == seed or (seed is None and chosen.isdecimal()):
        return
    command, environment = [sys.executable, *sys.orig_argv[1:]], os.environ | {"PYTHONHASHSEED": seed or DEFAULT}
    if os.name != "nt":
        os.execve(sys.executable, command, environment)
    import signal
    import subprocess

    child = subprocess.Popen(command, env=environment)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the child gets Ctrl-C too, and needs time to close its recording
    sys.exit(child.wait())
