"""The look that the figures of sweeps, the reproduction and the start of a scenario share."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import matplotlib
from matplotlib.figure import Figure
from PIL import Image

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "osDPX"


@contextmanager
def figure(path: Path | BinaryIO, width: float, height: float) -> Iterator[Figure]:
    """A figure, sized in inches, that is saved on leaving as a PNG small enough to keep in a repository."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        matplotlib.rcdefaults()
        matplotlib.rc("font", size=9)
        matplotlib.rc("text", parse_math=False)  # a $ in a user's name is a $
        matplotlib.rc("axes", titlesize=10, grid=True, axisbelow=True)
        matplotlib.rc("axes.spines", top=False, right=False)
        matplotlib.rc("grid", color="#ebebeb")
        matplotlib.rc("legend", frameon=False)
        drawn, data = Figure((width, height), layout="constrained"), io.BytesIO()
        yield drawn
        drawn.savefig(data, format="png", dpi=130)
    Image.open(data).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(path, "PNG", optimize=True)
