"""Geometry on a stretch of boundary: a polyline with the oil on its left."""

from cmath import phase
from itertools import pairwise
from math import asin, inf, pi, sqrt, tau

Stretch = list[complex]


def wrap(angle: float) -> float:
    return (angle + pi) % tau - pi


def nearest(stretch: Stretch, to: complex = 0j) -> tuple[complex, int]:
    """The stretch's nearest point, and the index of the segment it lies on."""
    best, found, segment = inf, stretch[0], 0
    for i, (a, b) in enumerate(pairwise(stretch)):
        edge = b - a
        along = ((to - a) / edge).real if edge else 0.0
        point = a if along <= 0.0 else b if along >= 1.0 else a + along * edge
        if abs(point - to) < best:
            best, found, segment = abs(point - to), point, i
    return found, segment


def onward(stretch: Stretch, length: float) -> Stretch:
    """The part that begins at the point nearest the robot and runs on for at most `length`."""
    start, segment = nearest(stretch)
    return first_part([start, *stretch[segment + 1 :]], length)


def first_part(stretch: Stretch, length: float) -> Stretch:
    part = stretch[:1]
    for point in stretch[1:]:
        step = abs(point - part[-1])
        if step >= length:
            part.append(part[-1] + (point - part[-1]) * (length / step))
            break
        if step:
            part.append(point)
            length -= step
    return part


def arc_length_to(stretch: Stretch, point: complex, within: float) -> float:
    """How far along the stretch a point lies (equ:l_i), or infinity if it is not `within` this of it."""
    foot, segment = nearest(stretch, point)
    if abs(foot - point) > within:
        return inf
    return sum(abs(b - a) for a, b in pairwise([*stretch[: segment + 1], foot]))


def rightmost(stretch: Stretch, near: float, far: float, margin: float) -> float:
    """The heading that passes `margin` to the right of all the stretch between two ranges; infinity if none is."""
    heading = inf
    a = stretch[0]
    range_a = abs(a)
    if near <= range_a <= far:
        heading = phase(a) - asin(margin / range_a)
    for b in stretch[1:]:
        range_b, edge = abs(b), b - a
        if near <= range_b <= far:
            heading = min(heading, phase(b) - asin(margin / range_b))
        if edge and range_a + range_b - abs(edge) < 2.0 * far:
            foot = -a / edge  # where the robot lies along the edge and off it, in edge lengths
            for radius in (near, far):
                half = (radius / abs(edge)) ** 2 - foot.imag**2
                if half > 0.0:
                    for along in (foot.real - sqrt(half), foot.real + sqrt(half)):
                        if 0.0 <= along <= 1.0:
                            heading = min(heading, phase(a + along * edge) - asin(margin / radius))
        a, range_a = b, range_b
    return heading
