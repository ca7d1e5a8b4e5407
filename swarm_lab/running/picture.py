"""A world at one tick as a picture, for notebooks."""

import io

import numpy as np
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.figure import Figure
from shapely.plotting import patch_from_polygon

from world_server.physics.oil.spills import to_geometry
from world_server.world import World

MOST_LABELS, MOST_LINKS = 60, 20_000


def png(world: World) -> bytes:
    figure = Figure(figsize=(5.0, 5.2), dpi=110, layout="constrained")
    axes, (width, height), poses = figure.subplots(), world.scenario.arena.size, world.poses
    axes.set(xlim=(-width / 2, width / 2), ylim=(-height / 2, height / 2), aspect="equal", facecolor="#e8f2f8")
    axes.set_title(f"{world.scenario.name}: tick {world.tick}, {world.time:g} s", parse_math=False)
    axes.set(xlabel="x (m)", ylabel="y (m)")
    for outline in map(to_geometry, world.spills.outlines()):
        if not outline.is_empty:
            axes.add_patch(patch_from_polygon(outline, facecolor="#4a3f35", linewidth=0))
    pairs, powered = world.physics.pairs, np.array([world.lifecycle.has_power(i) for i in range(len(poses))])
    linked = world.radio.usable(world.physics) & powered[pairs.robot] & powered[pairs.other]
    ends = np.stack([poses[pairs.robot[linked], :2], poses[pairs.other[linked], :2]], axis=1)
    axes.add_collection(LineCollection(list(ends[:MOST_LINKS]), colors="#9db8c9", linewidths=0.6))
    size, colours = max(world.hardware.diameter, max(width, height) / 80), np.where(powered, "#e8862a", "#999999")
    hulls = EllipseCollection(size, size, 0, units="xy", offsets=poses[:, :2], offset_transform=axes.transData)
    hulls.set(facecolor=colours.tolist(), zorder=3)
    axes.add_collection(hulls)
    bows = poses[:, :2] + size * np.column_stack([np.cos(poses[:, 2]), np.sin(poses[:, 2])])
    axes.add_collection(LineCollection(list(np.stack([poses[:, :2], bows], axis=1)), colors=colours.tolist(), zorder=3))
    for robot, (x, y, _) in enumerate(poses if len(poses) <= MOST_LABELS else ()):
        axes.annotate(str(robot), (x, y), xytext=(4, 4), textcoords="offset points", fontsize=7, color="#1b6ca8")
    file = io.BytesIO()
    figure.savefig(file, format="png")
    return file.getvalue()
