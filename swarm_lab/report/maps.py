"""The arena in matplotlib, from a stage and a frame. The preview, the notebook picture and the GIF draw with these."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline
from matplotlib.text import OffsetFrom

from swarm.protocol import printable
from swarm_lab.report.figures import figure
from swarm_lab.view.look import LOOK
from world_server.jit import Floats, Mask
from world_server.records.drawing import Stage, around_team

MOST_LINKS = 20_000  # more would be a grey wash
MOST_IDS = 60
_BACKING = {"fc": LOOK["water"], "lw": 0.0, "pad": 2.0}

Group = tuple[Mask, str, str, str]  # robots, with their marker, colour and name


@contextmanager
def still(target: Path | BinaryIO, stage: Stage, poses: Floats, title: str) -> Iterator[Axes]:
    """A PNG of the sea at one moment, with a legend of whatever is given a label. With no oil it shows the team."""
    view = square(None if stage["oil"] else around_team(poses, stage), stage)
    shape = (view[3] - view[1]) / (view[2] - view[0])
    with figure(target, 6.5, 1.1 + min(max(5.8 * shape, 1.5), 7.5)) as drawn:
        axes = drawn.subplots()
        axes.set(title=printable(title), xlabel="x (m)", ylabel="y (m)")
        lay_sea(axes, stage, view)
        yield axes
        drawn.legend(loc="outside lower center", ncols=4)


def square(box: Sequence[float] | None, stage: Stage) -> list[float]:
    """Left, bottom, right and top of the least square round a box, as far as it fits in the arena; or of the arena."""
    half = np.divide(stage["arena"], 2.0)
    if box is None:
        return [*-half, *half]
    low, high = np.reshape(box, (2, 2))
    reach = np.minimum((high - low).max() / 2.0, half)
    middle = np.clip((low + high) / 2.0, reach - half, half - reach)
    return [*(middle - reach), *(middle + reach)]


def lay_sea(axes: Axes, stage: Stage, view: Sequence[float]) -> None:
    """What never moves."""
    axes.set(xlim=view[::2], ylim=view[1::2], aspect="equal", facecolor=LOOK["water"], autoscale_on=False)
    axes.grid(False)
    axes.spines[:].set(visible=True, color=LOOK["shore"])
    add_outlines(axes, [stage["land"]], fc=LOOK["land"], ec=LOOK["coast"], lw=0.8, label="land")
    if stage["wind"]:
        speed = float(np.hypot(*stage["wind"]))
        half = 9.0 * np.divide(stage["wind"], speed)  # in points, as are the places from the top left corner
        tip, tail = (tuple(np.array([16.0, -16.0]) + sign * half) for sign in (1.0, -1.0))
        corner: dict[str, Any] = {"xycoords": OffsetFrom(axes, (0.0, 1.0)), "annotation_clip": False}
        axes.annotate("", tip, tail, arrowprops={"arrowstyle": "->", "shrinkA": 0, "shrinkB": 0}, **corner)
        axes.annotate(f"wind {speed:.2g} m/s", (30.0, -16.0), va="center", size=10, bbox=_BACKING, **corner)


def add_water(axes: Axes, stage: Stage, frame: dict[str, Any]) -> list[Artist]:
    """The frame's current, oil and beached oil, from the bottom up."""
    artists: list[Artist] = []
    if frame.get("current"):
        grid = stage["flow"]
        (x, y), (u, v) = np.transpose(grid["places"]), 0.007 * grid["step"] * np.transpose(frame["current"])
        look = {"color": LOOK["current"], "pivot": "mid", "width": 0.003, "headwidth": 4.0, "zorder": 1.1}
        artists.append(axes.quiver(x, y, u, v, angles="xy", scale_units="xy", scale=1.0, **look))
        words = f"current, up to {grid['top_speed']:.2g} m/s"
        artists += axes.plot([], [], marker=">", ms=4, lw=1.0, color=LOOK["current"], label=words)
    # The edge keeps a slick that is thinner than a pixel in sight.
    artists += add_outlines(axes, frame["oil"], color=LOOK["oil"], lw=0.4, zorder=1.2)
    if frame.get("beached"):
        x, y, share = np.transpose(frame["beached"])
        sizes = (3.0 + 4.0 * np.sqrt(share)) ** 2
        artists.append(axes.scatter(x, y, sizes, LOOK["beached"], lw=0, zorder=1.3, label="beached oil"))
    return artists


def add_outlines(axes: Axes, outlines: list[list[list[float]]], **look: Any) -> list[Artist]:
    paths = (Outline.make_compound_path(*map(closed, rings)) for rings in outlines if rings)
    return [axes.add_artist(PathPatch(path, **look)) for path in paths]


def add_team(axes: Axes, stage: Stage, poses: Floats, links: Floats, groups: Sequence[Group]) -> None:
    """`links` has the two ends of each radio link."""
    places, headings = poses[:, :2], poses[:, 2]
    if 0 < len(links) <= MOST_LINKS:
        axes.add_collection(LineCollection(list(links), color=LOOK["link"], lw=0.6, alpha=0.7, label="radio link"))
    size = float(np.clip(1200.0 / len(poses), 3.0, 30.0 if stage["oil"] else 70.0))
    across = max(np.ptp(axes.get_xlim()), np.ptp(axes.get_ylim()))
    ahead = np.column_stack([np.cos(headings), np.sin(headings)]) * across * size**0.5 / 250.0
    axes.add_collection(LineCollection(list(np.stack([places, places + ahead], axis=1)), color=LOOK["ink"], lw=0.8))
    for chosen, marker, colour, words in groups:
        if chosen.any():
            x, y = places[chosen].T
            axes.scatter(x, y, size, colour, marker=marker, ec="white", lw=0.4, zorder=4, label=words)
    add_ids(axes, places)


def add_ids(axes: Axes, places: Floats, size: float = 7.0) -> list[Artist]:
    """Of the robots that stand far enough from the rest for an id to be read."""
    if len(places) > MOST_IDS:
        return []
    near = np.linalg.norm(places[:, None] - places, axis=2) < 0.015 * np.ptp(axes.get_xlim())
    look: dict[str, Any] = {"xytext": (5, 5), "textcoords": "offset points", "size": size, "color": LOOK["muted"]}
    return [axes.annotate(str(i), tuple(places[i]), **look) for i in np.flatnonzero(near.sum(axis=1) == 1)]


def closed(ring: Any) -> Outline:
    points = np.reshape(ring, (-1, 2))
    return Outline(np.vstack([points, points[:1]]), closed=True)
