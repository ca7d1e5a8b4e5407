"""The right-hand side of the GIF: the area of the oil or, with no oil, one belief of each robot over time."""

from typing import Any, Protocol

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from swarm_lab.report.contents import Contents
from swarm_lab.view.look import LOOK
from world_server.records.drawing import per_spill
from world_server.records.timelines import Record
from world_server.scenario.fields import SMALLEST

MOST_KEYED = 8  # values of a belief
_ROUND = LOOK["plain"]


class Panel(Protocol):
    def looks(self, index: int) -> list[Record]:
        """The mark of each robot in a frame, with a `name` for the key."""

    def show(self, index: int) -> tuple[list[Artist], str]:
        """What moves in the panel, and the end of the line that gives the time."""


def lay_panel(axes: Axes, run: Contents) -> Panel:
    axes.set_xlim(0, run.frames[-1]["tick"] * run.stage["tick"] or 1.0)
    axes.set_xlabel("simulated time, s", color=LOOK["muted"], size=11)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[:].set_color(LOOK["shore"])
    axes.tick_params(color=LOOK["shore"], labelcolor=LOOK["muted"], labelsize=11)
    if run.spills:
        return _Areas(axes, run)
    if run.timeline["beliefs"]:
        return _Belief(axes, run)
    axes.set_visible(False)
    return _Lights(run)


class _Lights:
    def __init__(self, run: Contents) -> None:
        self._run = run

    def looks(self, index: int) -> list[Record]:
        return [LOOK["states"][light] for light in self._run.frames[index]["lights"]]

    def show(self, index: int) -> tuple[list[Artist], str]:
        return [], ""


class _Areas(_Lights):
    def __init__(self, axes: Axes, run: Contents) -> None:
        self._axes, self._run = axes, run
        self._ticks = np.array([sample["tick"] for sample in run.history])
        areas = np.array([sample["areas"] for sample in run.history])
        first = np.maximum(per_spill([spill["initial_area"] for spill in run.spills]), SMALLEST**2)
        self._left, self._total = 100.0 * areas / first, 100.0 * areas.sum(axis=1) / first.sum()
        axes.set_ylim(-1, 1.02 * max(self._left.max(), 100.0))
        axes.set_ylabel("area, % of the start", color=LOOK["muted"], size=11, labelpad=0)
        curves, spills = self._left.shape[1], len(run.spills)
        names = [f"spill {spill}" if curves == spills else f"all {spills} spills" for spill in range(curves)]
        handles = [_curve([], [], spill) for spill in range(curves)]
        axes.legend(handles, names, loc="upper right", frameon=False, fontsize=11, borderaxespad=0)

    def show(self, index: int) -> tuple[list[Artist], str]:
        tick, stage = self._run.frames[index]["tick"], self._run.stage
        times = self._ticks[self._ticks <= tick] * stage["tick"]
        curves = [_curve(times, left[: len(times)], spill) for spill, left in enumerate(self._left.T)]
        left = np.interp(tick, self._ticks, self._total)
        words = f" · area {left:.0f}%" if stage["open_water"] else f" · {left:.1f}% of the oil left"
        return list(map(self._axes.add_line, curves)), words


class _Belief:
    """The leader if there is one, or else the belief with the fewest values that are not all the same."""

    def __init__(self, axes: Axes, run: Contents) -> None:
        def rank(belief: Record) -> tuple[bool, bool, int]:
            kinds = len({value for _, _, value in belief["changes"]} - {None})
            return belief["name"] != "leader", kinds < 2, kinds

        belief, robots = min(run.timeline["beliefs"], key=rank), run.stage["robots"]
        self._axes, self._times = axes, [frame["tick"] * run.stage["tick"] for frame in run.frames]
        looks: dict[str, Record] = {"None": {**_ROUND, "name": None, "fill": LOOK["no_value"]}}
        ticks, held = [frame["tick"] for frame in run.frames], np.full((len(run.frames), robots), "None", object)
        for tick, robot, value in belief["changes"]:
            colour, name = LOOK["values"][(len(looks) - 1) % len(LOOK["values"])], repr(value)
            keyed = f"{value!s:.12}" if len(looks) <= MOST_KEYED else None
            looks.setdefault(name, {**_ROUND, "name": keyed, "fill": colour})
            held[np.searchsorted(ticks, tick) :, robot] = name
        self._looks = [[looks[name] for name in row] for row in held]
        colours = [[to_rgb(look["fill"]) for look in row] for row in self._looks[:-1] or self._looks]
        extent = (0.0, self._times[-1] or 1.0, robots - 0.5, -0.5)
        axes.imshow(np.swapaxes(colours, 0, 1), extent=extent, aspect="auto", interpolation="nearest")
        axes.yaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
        axes.set_ylabel(f"{belief['name']:.24}, by robot", color=LOOK["muted"], size=11)

    def looks(self, index: int) -> list[Record]:
        return self._looks[index]

    def show(self, index: int) -> tuple[list[Artist], str]:
        now = [self._times[index]] * 2
        return [self._axes.add_line(Line2D(now, self._axes.get_ylim(), color=LOOK["ink"], lw=1.5))], ""


def _curve(times: ArrayLike, values: ArrayLike, spill: int) -> Line2D:
    curve = LOOK["curves"][spill]
    dashes: Any = (0, [length / 1.8 for length in curve["dash"]]) if curve["dash"] else "-"
    return Line2D(times, values, color=curve["colour"], linestyle=dashes, linewidth=1.8)
