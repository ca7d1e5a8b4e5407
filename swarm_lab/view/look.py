"""The colours and marks of every picture: Okabe and Ito's colour-blind-safe palette, and a shape for each state."""

import json
from cmath import rect
from importlib.resources import files
from math import pi, tau
from typing import Any

from swarm.protocol import Light

_BLUE, _SKY, _GREEN, _YELLOW = "#0072b2", "#56b4e9", "#009e73", "#f0e442"
_ORANGE, _RED, _PINK, _INK, _WHITE = "#e69f00", "#d55e00", "#cc79a7", "#1c2733", "#ffffff"


def _mark(fill: str, corners: int, radii: tuple[float, ...], turn: float = 0.0) -> dict[str, Any]:
    """A regular polygon or star about a unit hull."""
    points = [rect(radii[i % len(radii)], turn + tau * i / corners) for i in range(corners)]
    return {"fill": fill, "points": [[round(p.real, 3), round(p.imag, 3)] for p in points], "turns": False}


_ARM, _TIP = 0.34, 1.02
_CROSS = [[_ARM, 0.0], [_TIP + _ARM / 2, _TIP - _ARM / 2], [_TIP - _ARM / 2, _TIP + _ARM / 2]]
_STATES = {
    Light.OFF: _mark(_WHITE, 20, (0.85,)),
    Light.EXPLORING: {"fill": _SKY, "points": [[1.5, 0.0], [-1.0, 1.1], [-0.4, 0.0], [-1.0, -1.1]], "turns": True},
    Light.RENDEZVOUS: _mark(_PINK, 4, (1.35,)),
    Light.WAITING: _mark(_GREEN, 4, (1.3,), pi / 4),
    Light.SEARCHING: _mark(_ORANGE, 10, (1.55, 0.72), pi / 2),
    Light.TRACKING: _mark(_BLUE, 20, (1.0,)),
    Light.STOPPED: _mark("#aab2ba", 3, (1.35,), -pi / 2),
}
_QUARTERS = [complex(*point) * 1j**quarter for quarter in range(4) for point in _CROSS]

LOOK: dict[str, Any] = {
    "states": [{"name": light.name.lower(), **_STATES[light]} for light in Light],
    "down": {"name": "down", "fill": _RED, "points": [[p.real, p.imag] for p in _QUARTERS], "turns": False},
    "plain": _mark(_WHITE, 20, (1.15,)),
    "values": [_BLUE, _ORANGE, _GREEN, _PINK, _SKY, _YELLOW, "#882255", "#44aa99", "#332288", "#999933"],
    "scale": ["#440154", "#3b528b", "#21918c", "#5ec962", "#fde725"],  # samples of viridis
    "no_value": "#e6ebef",
    "ink": _INK,
    "muted": "#586674",
    "water": "#edf4f9",
    "shore": "#9db2c2",
    "land": "#e4d9b9",
    "coast": "#a89968",
    "current": "#8fbcdb",
    "beached": "#8c3b00",
    "oil": "#3a322d",
    "cleaned": "#dde7ec",
    "arm": _YELLOW,
    "trail": "#62a8d8",
    "link": "#8496a5",
    "tree": "#a8497f",
    "fault": _RED,
    "collided": "#6a3d9a",
    "curves": [
        {"colour": colour, "dash": dash}
        for colour, dash in zip(
            (_BLUE, _RED, _GREEN, _INK, _PINK, _ORANGE, _SKY, "#777777"),
            ([], [7, 3], [2, 3], [9, 3, 2, 3], [4, 4], [12, 4], [1, 5], [6, 2, 2, 2, 2, 2]),
            strict=True,
        )
    ],
}


def asset(name: str, package: str = "swarm_lab.view") -> str:
    return (files(package) / "assets" / name).read_text(encoding="utf-8")


def drawing_code() -> str:
    """The script that both pages begin with."""
    parts = [
        asset(name)
        for name in ("common.js", "paint.js", "sea.js", "arena.js", "chart.js", "beliefs.js", "key.js", "timeline.js")
    ]
    return "\n".join(['"use strict";', f"const LOOK = {json.dumps(LOOK)};", *parts])
