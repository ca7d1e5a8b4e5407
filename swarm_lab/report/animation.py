"""`run.gif`: the arena beside the oil that is left, for a slide or a README."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, PathPatch
from matplotlib.path import Path as Outline
from PIL import Image

from swarm_lab.report.files import replacing
from swarm_lab.report.film import Film, Record, read_film
from swarm_lab.view.look import LOOK

MOST_FRAMES = 130
FRAME_MS, FIRST_MS, LAST_MS = 80, 700, 1800
WIDTH, HEIGHT, MAP = 800, 460, 444  # pixels
TRAIL_FRAMES = 14
MUTED = "#586674"


def write_gif(folder: Path) -> Path:
    film = read_film(folder, MOST_FRAMES)
    with style.context("default"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script that the font lacks
        scene = _Scene(film)
        pictures = [scene.picture(index) for index in range(len(film.frames))]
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
    exact = [round(255 * part) for colour in own for part in to_rgb(colour)]
    sampled = Image.fromarray(np.vstack([np.asarray(picture) for picture in pictures[:: len(pictures) // 4 + 1]]))
    blends = sampled.quantize(96, Image.Quantize.MAXCOVERAGE).getpalette() or []
    palette = Image.new("P", (1, 1))
    palette.putpalette(exact + blends)
    return palette


class _Scene:
    """What stands still is drawn once; each picture paints what moves over a copy of it."""

    def __init__(self, film: Film) -> None:
        self._film, self._stage = film, film.stage
        self._figure = Figure((WIDTH / 72, HEIGHT / 72), dpi=72)  # so that a point is a pixel
        self._canvas = FigureCanvasAgg(self._figure)
        self._times = np.array([sample["tick"] for sample in film.history]) * film.stage["tick"]
        areas = np.array([sample["areas"] for sample in film.history])
        self._left = 100.0 * areas / areas[0]
        self._total = 100.0 * areas.sum(axis=1) / (areas[0].sum() or 1.0)
        self._poses = np.array([frame["poses"] for frame in film.frames])
        width, height = film.stage["arena"]
        scale = MAP / max(width, height)
        seen = np.clip(scale * np.sqrt(width * height / film.stage["robots"]) / 14.0, 1.8, 4.2)
        self._radius = max(0.4 * film.stage["diameter"], seen / scale)
        self._thin = min(seen / 4.2, 1.0)
        self._map, self._chart = self._lay_map(), self._lay_chart()
        self._lay_words()
        self._canvas.draw()
        self._backdrop = self._canvas.copy_from_bbox(self._figure.bbox)

    def picture(self, index: int) -> Image.Image:
        frame = self._film.frames[index]
        now = frame["tick"] * self._stage["tick"]
        shown = int(np.searchsorted(self._times, now, "right"))
        curves = [
            self._chart.add_line(Line2D(self._times[:shown], left[:shown], **_line(spill)))
            for spill, left in enumerate(self._left.T)
        ]
        words = f"{now:.0f} s · tick {frame['tick']} · {np.interp(now, self._times, self._total):.1f}% of the oil left"
        self._canvas.restore_region(self._backdrop)
        for artist in (*self._world(index, frame), *curves, self._write(words, 385, 13, LOOK["ink"])):
            self._figure.draw_artist(artist)
            artist.remove()
        return Image.fromarray(np.asarray(self._canvas.buffer_rgba())).convert("RGB")

    def _world(self, index: int, frame: Record) -> list[Artist]:
        places, headings = self._poses[index, :, :2], self._poses[index, :, 2]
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
            for fault in self._film.faults
            if fault["kind"] == "jam" and fault["began"] <= frame["tick"] < (fault["ended"] or np.inf)
        ]
        looks = _looks(frame)
        hulls = [self._hull(look, *pose) for look, pose in zip(looks, self._poses[index], strict=True)]
        collections = [
            *(LineCollection(list(ends), colors=colour, linewidths=wide * self._thin) for ends, colour, wide in lines),
            PolyCollection(hulls, facecolors=[look["fill"] for look in looks], ec=LOOK["ink"], lw=0.6 * self._thin),
        ]
        return [
            *(self._map.add_artist(patch) for patch in (*_oil(frame["oil"], fc=LOOK["oil"], lw=0), *jams)),
            *(self._map.add_collection(collection, autolim=False) for collection in collections),
        ]

    def _hull(self, look: Record, x: float, y: float, heading: float) -> np.ndarray:
        corners = np.array(look["points"]) @ (1.0, 1.0j) * self._radius * np.exp(1j * heading * look["turns"])
        return np.column_stack([x + corners.real, y + corners.imag])

    def _axes(self, left: float, bottom: float, width: float, height: float) -> Axes:
        return self._figure.add_axes((left / WIDTH, bottom / HEIGHT, width / WIDTH, height / HEIGHT))

    def _lay_map(self) -> Axes:
        axes, (width, height) = self._axes(8, 8, MAP, MAP), self._stage["arena"]
        axes.set(xlim=(-width / 2, width / 2), ylim=(-height / 2, height / 2), aspect=1, xticks=[], yticks=[])
        axes.set_facecolor(LOOK["water"])
        axes.spines[:].set_color(LOOK["shore"])
        for patch in _oil(self._stage["oil"], fc=LOOK["cleaned"], ec=LOOK["shore"], linestyle=(0, (3, 3)), lw=0.8):
            axes.add_artist(patch)
        return axes

    def _lay_chart(self) -> Axes:
        axes = self._axes(MAP + 66, 116, WIDTH - MAP - 84, 250)
        axes.set(xlim=(0, self._times[-1] or 1.0), ylim=(-1, 102))
        axes.set_xlabel("simulated time, s", color=MUTED, size=11)
        axes.set_ylabel("area left, %", color=MUTED, size=11, labelpad=0)
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[:].set_color(LOOK["shore"])
        axes.tick_params(color=LOOK["shore"], labelcolor=MUTED, labelsize=11)
        curves, spills = self._left.shape[1], len(self._stage["oil"])
        names = [f"spill {spill}" if curves == spills else f"all {spills} spills" for spill in range(curves)]
        if names:
            handles = [Line2D([], [], **_line(spill)) for spill in range(curves)]
            axes.legend(handles, names, loc="upper right", frameon=False, fontsize=11, borderaxespad=0)
        return axes

    def _lay_words(self) -> None:
        stage = self._stage
        self._write(_short(stage["name"], 26), 430, 20, LOOK["ink"]).set(fontweight="bold")
        self._write(
            _short(f"{stage['robots']} robots · {stage['strategy']} · seed {stage['seed']}", 46), 409, 12, MUTED
        )
        used = {look["name"] for frame in self._film.frames for look in _looks(frame)}
        looks = [look for look in (*LOOK["states"][1:], LOOK["down"]) if look["name"] in used]
        marks = [
            Line2D([], [], ls="", marker=_closed(look["points"]), ms=10, mfc=look["fill"], mec=LOOK["ink"], mew=0.6)
            for look in looks
        ]
        where: Record = {"loc": "upper left", "bbox_to_anchor": ((MAP + 16) / WIDTH, 72 / HEIGHT), "handletextpad": 0.1}
        names = [look["name"] for look in looks]
        if names:
            self._figure.legend(marks, names, ncols=3, frameon=False, fontsize=11, columnspacing=1.0, **where)

    def _write(self, words: str, height: float, size: float, colour: str) -> Artist:
        return self._figure.text((MAP + 28) / WIDTH, height / HEIGHT, words, size=size, c=colour, parse_math=False)


def _looks(frame: Record) -> list[Record]:
    down = frame["down"]
    return [LOOK["down"] if str(i) in down else LOOK["states"][light] for i, light in enumerate(frame["lights"])]


def _oil(spills: list[list[list[float]]], **look: Any) -> list[PathPatch]:
    return [PathPatch(Outline.make_compound_path(*map(_closed, rings)), **look) for rings in spills if rings]


def _closed(ring: Any) -> Outline:
    points = np.reshape(ring, (-1, 2))
    return Outline(np.vstack([points, points[:1]]), closed=True)


def _line(spill: int) -> dict[str, Any]:
    curve = LOOK["curves"][spill]
    dashes = (0, [length / 1.8 for length in curve["dash"]]) if curve["dash"] else "-"
    return {"color": curve["colour"], "linestyle": dashes, "linewidth": 1.8}


def _short(words: str, most: int) -> str:
    words = " ".join(words.split())
    return words if len(words) <= most else words[: most - 1] + "…"
