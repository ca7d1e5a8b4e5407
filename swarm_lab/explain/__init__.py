"""Says why a run went as it did: traces it beside a twin without its faults, tells the story, and draws it."""

import gc
import os
from contextlib import ExitStack, redirect_stdout
from pathlib import Path

from swarm_lab.explain.page import write_page
from swarm_lab.explain.payloads import Decoder
from swarm_lab.explain.story import Teller
from swarm_lab.explain.twins import investigate
from swarm_lab.running.playback import Recorded
from world_server.scenario.schema import Scenario


def explain(subject: Scenario | Recorded, out: Path, check: str | None = None) -> list[str]:
    """Write `explain.html` in `out`, and return the lines to print. They tell of the first failure, or of `check`'s."""
    with ExitStack() as stack:
        stack.enter_context(redirect_stdout(stack.enter_context(open(os.devnull, "w"))))  # controllers may print
        stack.callback(gc.set_threshold, *gc.get_threshold())
        gc.set_threshold(*gc.get_threshold()[:2], 10**6)  # a trace is millions of objects, and none is garbage
        case = investigate(subject, check)
        decode = Decoder(case)
        story = Teller(case, decode).tell()
        page = write_page(case, story, decode, out)
    return [*story.text(), f"The messages, beliefs and arena are in {page}"]
