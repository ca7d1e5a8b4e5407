"""`run.gif`: the arena beside a chart of the run, for a slide or a README."""

import warnings
from pathlib import Path

import numpy as np
from matplotlib import style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle
from PIL import Image

from swarm_lab.report import maps
from swarm_lab.report.contents import Contents, read_contents
from swarm_lab.report.files import replacing
from swarm_lab.report.panels import lay_panel
from swarm_lab.view.look import LOOK
from world_server.records.timelines import Record

MOST_FRAMES = 130
FRAME_MS, FIRST_MS, LAST_MS = 80, 700, 1800
WIDTH, HEIGHT, MAP = 800, 460, 444  # pixels
TRAIL_FRAMES = 14


def write_gif(folder: Path) -> Path:
    run = read_contents(folder, MOST_FRAMES)
    with style.context(["default", {"text.parse_math": False}]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script that the font lacks
        scene = _Scene(run)
        pictures = [scene.picture(index) for index in range(len(run.frames))]
    palette = _palette(pictures)
    first, *rest = (picture.quantize(palette=palette, dither=Image.Dither.NONE) for picture in pictures)
    durations = [FIRST_MS, *[FRAME_MS] * (len(rest) - 1), LAST_MS] if rest else LAST_MS
    path = folder / "run.gif"
    with replacing(path) as draft:
        first.save(draft, "GIF", save_all=True, append_images=rest, duration=durations, loop=0, optimize=True)
    return path


def _palette(pictures: list[Image.Image]) -> Image.Image:
    """One for all frames, so that only what moves is stored. It holds the look's own colours exactly."""
    own = [look["fill"] for look in LOOK["states"]] + [value for value in LOOK.values() if isinstance(value, str)]
    exact = [round(255 * part) for colour in own + LOOK["values"] for part in to_rgb(colour)]
    sampled = Image.fromarray(np.vstack([np.asarray(picture) for picture in pictures[:: len(pictures) // 4 + 1]]))
    blends = sampled.quantize(96, Image.Quantize.MAXCOVERAGE).getpalette() or []
    palette = Image.new("P", (1, 1))
    palette.putpalette(exact + blends)
    return palette


class _Scene:
    """What stands still is drawn once; each picture paints what moves over a copy of it."""

    def __init__(self, run: Contents) -> None:
        self._run, self._stage = run, run.stage
        self._figure = Figure((WIDTH / 72, HEIGHT / 72), dpi=72)  # so that a point is a pixel
        self._canvas = FigureCanvasAgg(self._figure)
        self._poses = np.array([frame["poses"] for frame in run.frames])
        view = maps.square(run.view, run.stage)
        width, height = view[2] - view[0], view[3] - view[1]
        scale = MAP / max(width, height)
        seen = np.clip(scale * np.sqrt(width * height / run.stage["robots"]) / 14.0, 1.8, 4.2 if run.spills else 8.0)
        self._radius = max(0.4 * run.stage["diameter"], seen / scale)
        self._thin = min(seen / 4.2, 1.0)
        self._map = self._axes(8, 8, MAP, MAP)
        self._map.set(xticks=[], yticks=[])
        start = {"fc": LOOK["cleaned"], "ec": LOOK["shore"], "linestyle": (0, (3, 3)), "lw": 0.8}
        maps.add_outlines(self._map, run.stage["oil"], **start)
        maps.lay_sea(self._map, run.stage, view)
        self._panel = lay_panel(self._axes(MAP + 66, 116, WIDTH - MAP - 84, 250), run)
        self._lay_words()
        self._canvas.draw()
        self._backdrop = self._canvas.copy_from_bbox(self._figure.bbox)

    def picture(self, index: int) -> Image.Image:
        tick, (charted, words) = self._run.frames[index]["tick"], self._panel.show(index)
        clock = self._write(f"{tick * self._stage['tick']:.0f} s · tick {tick}{words}", 385, 13, LOOK["ink"])
        self._canvas.restore_region(self._backdrop)
        for artist in (*self._world(index), *charted, clock):
            self._figure.draw_artist(artist)
            artist.remove()
        return Image.fromarray(np.asarray(self._canvas.buffer_rgba())).convert("RGB")

    def _world(self, index: int) -> list[Artist]:
        frame, places, headings = self._run.frames[index], self._poses[index, :, :2], self._poses[index, :, 2]
        tips = places + self._stage["reach"] * np.column_stack([-np.sin(headings), np.cos(headings)])
        arms = np.stack([places, tips], axis=1)[np.array(frame["skimming"], bool)]
        trails = self._poses[max(index - TRAIL_FRAMES, 0) : index + 1, :, :2].swapaxes(0, 1)
        parents = [(i, j) for i, j in enumerate(frame["parents"]) if j is not None and j < len(places)]
        lines = [
            (trails, LOOK["trail"], 0.9),
            (places[np.array(parents, int).reshape(-1, 2)], LOOK["tree"], 1.2),
            (arms, LOOK["oil"], 2.8),
            (arms, LOOK["arm"], 1.6),
        ]
        jams = [
            Circle(fault["center"], fault["radius"], fill=False, color=LOOK["fault"], linestyle="--", linewidth=1.5)
            for fault in self._run.faults
            if fault["kind"] == "jam" and fault["began"] <= frame["tick"] < (fault["ended"] or np.inf)
        ]
        looks = self._looks(index)
        hulls = [self._hull(look, *pose) for look, pose in zip(looks, self._poses[index], strict=True)]
        collections = [
            *(LineCollection(list(ends), colors=colour, linewidths=wide * self._thin) for ends, colour, wide in lines),
            PolyCollection(hulls, facecolors=[look["fill"] for look in looks], ec=LOOK["ink"], lw=0.6 * self._thin),
        ]
        return [
            *maps.add_water(self._map, self._stage, frame),
            *map(self._map.add_artist, jams),
            *(self._map.add_collection(collection, autolim=False) for collection in collections),
            *([] if self._run.spills else maps.add_ids(self._map, places + 0.5 * self._radius, size=11)),
        ]

    def _looks(self, index: int) -> list[Record]:
        down = self._run.frames[index]["down"]
        return [LOOK["down"] if str(robot) in down else look for robot, look in enumerate(self._panel.looks(index))]

    def _hull(self, look: Record, x: float, y: float, heading: float) -> np.ndarray:
        corners = np.array(look["points"]) @ (1.0, 1.0j) * self._radius * np.exp(1j * heading * look["turns"])
        return np.column_stack([x + corners.real, y + corners.imag])

    def _axes(self, left: float, bottom: float, width: float, height: float) -> Axes:
        return self._figure.add_axes((left / WIDTH, bottom / HEIGHT, width / WIDTH, height / HEIGHT))

    def _lay_words(self) -> None:
        stage = self._stage
        self._write(_short(stage["name"], 26), 430, 20, LOOK["ink"]).set(fontweight="bold")
        setup = f"{stage['robots']} robots · {Path(stage['strategy']).name} · seed {stage['seed']}"
        self._write(_short(setup, 46), 409, 12, LOOK["muted"])
        used = {look["name"]: look for index in range(len(self._poses)) for look in self._looks(index)}
        named = {name: used[name] for name in sorted(filter(None, used)) if name != LOOK["states"][0]["name"]}
        marks = [
            Line2D([], [], ls="", marker=maps.closed(look["points"]), ms=10, mfc=look["fill"], mec=LOOK["ink"], mew=0.6)
            for look in named.values()
        ]
        where: Record = {"loc": "upper left", "bbox_to_anchor": ((MAP + 16) / WIDTH, 72 / HEIGHT), "handletextpad": 0.1}
        if named:
            self._figure.legend(marks, named, ncols=3, frameon=False, fontsize=11, columnspacing=1.0, **where)

    def _write(self, words: str, height: float, size: float, colour: str) -> Artist:
        return self._figure.text((MAP + 28) / WIDTH, height / HEIGHT, words, size=size, c=colour)


def _short(words: str, most: int) -> str:
    words = " ".join(words.split())
    return words if len(words) <= most else words[: most - 1] + "…"
