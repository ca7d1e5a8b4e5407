"""The paper's figures. Maps show the first seed; curves show it in bold, with the other seeds faint behind it."""

from collections.abc import Mapping
from pathlib import Path

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from shapely.plotting import plot_polygon

from swarm_lab.report.figures import COLOURS, figure
from swarm_lab.reproduce.evaluation import TITLES, Evaluation, Sample
from world_server.physics.oil.spills import to_geometry

_ROOT, _GREY = COLOURS[1], "#555555"
_FAINT = 0.2  # the opacity of every seed but the first
_CURVES = {"areas": "Area (m²)", "perimeters": "Perimeter (m)", "lyapunov": "Lyapunov function (m)"}


def write_plots(runs: Evaluation, folder: Path) -> None:
    with figure(folder / "trajectories.png", 9.0, 4.7) as drawn:
        for panel, (name, samples) in zip(drawn.subplots(1, 2), runs.cases.items(), strict=True):
            _trajectories(panel, samples[0])
            panel.set_title(f"{TITLES[name]}: from ○ to ● at the spill's k_stop; grey after it")
    with figure(folder / "curves.png", 10.0, 5.4) as drawn:
        for row, (name, samples) in zip(drawn.subplots(2, 3), runs.cases.items(), strict=True):
            for panel, (series, title) in zip(row, _CURVES.items(), strict=True):
                _curves(panel, samples, series)
                panel.set(title=f"{TITLES[name]}: {title}", xlabel="iteration", ylim=(0.0, None))
        drawn.legend(*drawn.axes[2].get_legend_handles_labels(), loc="outside upper center", ncols=5)
    with figure(folder / "trees.png", 10.0, 6.9) as drawn:
        start, forest = drawn.subplots(2, 1, height_ratios=(2.4, 1.0))
        _start(start, runs.cases["case2"][0])
        _forest(forest, runs.cases["case2"][0])
    with figure(folder / "sweeps.png", 9.0, 3.4) as drawn:
        counts, reaches = drawn.subplots(1, 2, sharey=True)
        _sweep(counts, runs.by_count, "N = {:g}")
        _sweep(reaches, runs.by_reach, "d = {:g} m")
        counts.set(title="More robots (★ is k_stop)", ylabel="Area of all spills (m²)", ylim=(-0.03, None))
        reaches.set_title("A longer arm")


def _map(panel: Axes, run: Sample) -> None:
    for i, outline in enumerate(run.trace.outlines[0]):
        spill = to_geometry(outline)
        plot_polygon(spill, panel, add_points=False, facecolor="#e6e0d4", edgecolor="#b5ab96", linewidth=0.6)
        x, y = spill.centroid.x, spill.centroid.y
        panel.text(x, y, str(i + 1), ha="center", va="center", color="#8a8068", size=13, weight="bold", zorder=1)
    width, height = run.scenario.arena.size
    panel.set(xlim=(-width / 2, width / 2), ylim=(-height / 2, height / 2), aspect="equal", xlabel="m", ylabel="m")
    panel.grid(False)
    panel.spines[:].set_visible(True)


def _trajectories(panel: Axes, run: Sample) -> None:
    _map(panel, run)
    places, colours = run.series("places"), [COLOURS[spill] for spill in run.summary["allocation"]]
    paths = [places[: run.ends[spill] + 1, robot] for robot, spill in enumerate(run.summary["allocation"])]
    last = np.array([path[-1] for path in paths])
    panel.add_collection(LineCollection(list(places.swapaxes(0, 1)), colors="#d0d0d0", linewidths=0.4))
    panel.add_collection(LineCollection(paths, colors=colours, linewidths=0.6))
    panel.scatter(
        places[0, :, 0], places[0, :, 1], s=12, facecolors="white", edgecolors=colours, linewidths=0.7, zorder=3
    )
    panel.scatter(last[:, 0], last[:, 1], s=9, c="black", linewidths=0, zorder=4)


def _curves(panel: Axes, samples: list[Sample], series: str) -> None:
    for i, run in enumerate(samples):
        values = run.series(series)
        lines = [(f"Spill {spill + 1}", COLOURS[spill], column) for spill, column in enumerate(values.T)]
        for name, colour, column in lines + [("Sum", _GREY, values.sum(axis=1))] * (series == "lyapunov"):
            panel.plot(column, color=colour, lw=0.6 if i else 1.5, alpha=_FAINT if i else 1.0, label="" if i else name)


def _sweep(panel: Axes, sweep: Mapping[float, list[Sample]], form: str) -> None:
    for colour, (value, samples) in zip(COLOURS, sweep.items(), strict=False):
        for i, run in enumerate(samples):
            total, alpha = run.series("areas")[: max(run.ends) + 1].sum(axis=1), _FAINT if i else 1.0
            panel.plot(total, color=colour, lw=0.6 if i else 1.5, alpha=alpha, label="" if i else form.format(value))
            if run.summary["cleaned"]:
                panel.plot(len(total) - 1, total[-1], "*", color=colour, ms=6 if i else 11, alpha=alpha)
    panel.set_xlabel("iteration")
    panel.legend()


def _start(panel: Axes, run: Sample) -> None:
    _map(panel, run)
    places, trees = run.trace.places[0], run.summary["rendezvous"]
    apart = np.linalg.norm(places[:, None] - places, axis=2)
    links = places[np.argwhere(np.triu(apart <= run.scenario.robots.radio_range, 1))]
    panel.add_collection(LineCollection(list(links), colors="#b9d7ea", linewidths=0.6, label="radio link"))
    edges = [places[[edge["robot"], edge["parent"]]] for edge in trees["edges"] if edge["parent"] < len(places)]
    panel.add_collection(LineCollection(edges, colors=COLOURS[0], linewidths=1.4, label="to its parent"))
    x, y = places.T
    panel.scatter(x, y, s=12, c=_GREY, zorder=3, label="robot")
    panel.scatter(x[trees["points"]], y[trees["points"]], s=22, c=_ROOT, marker="s", zorder=4, label="rendezvous point")
    for robot, place in enumerate(places):
        panel.annotate(str(robot), place, xytext=(3, 2), textcoords="offset points", size=6)
    panel.set_title("The start of Case 2")
    panel.legend(loc="upper left", bbox_to_anchor=(1.02, 1.0))


def _forest(panel: Axes, run: Sample) -> None:
    trees = run.summary["rendezvous"]
    graph = nx.DiGraph((edge["parent"], edge["robot"]) for edge in trees["edges"])
    graph.add_nodes_from(trees["points"])
    spots: dict[int, tuple[float, int]] = {}
    leaves = 0

    def place(robot: int, depth: int) -> float:
        """Leaves stand side by side, and a parent above the middle of its children."""
        nonlocal leaves
        spots[robot] = leaves, depth  # for now, in case the robots' beliefs form a loop
        below = [place(child, depth + 1) for child in sorted(graph[robot]) if child not in spots]
        if below:
            spots[robot] = (below[0] + below[-1]) / 2.0, depth
        else:
            leaves += 1
        return spots[robot][0]

    for robot in sorted(graph, key=lambda robot: (graph.in_degree(robot), robot)):
        if robot not in spots:
            place(robot, 0)
    panel.add_collection(LineCollection([(spots[a], spots[b]) for a, b in graph.edges], colors=COLOURS[0], lw=1.0))
    for robot, spot in spots.items():
        root = robot in trees["points"]
        panel.scatter(*spot, s=150, c=_ROOT if root else _GREY, marker="s" if root else "o", zorder=3)
        panel.text(*spot, str(robot), ha="center", va="center_baseline", color="white", size=7, zorder=4)
    deepest = max((depth for _, depth in spots.values()), default=0)
    title = "The trees, from the parent that each robot first chose" if spots else "No robot reported a leader"
    panel.set(title=title, ylabel="hops", xticks=[], yticks=range(deepest + 1), ylim=(deepest + 0.5, -0.5))
    panel.spines["bottom"].set_visible(False)
