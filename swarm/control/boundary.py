"""Geometry on a stretch of boundary: a polyline with the oil on its left."""

from cmath import phase
from itertools import pairwise
from math import asin, inf, pi, sqrt, tau

Stretch = list[complex]


def wrap(angle: float) -> float:
    return (angle + pi) % tau - pi


def nearest(stretch: Stretch, to: complex = 0j) -> tuple[complex, int]:
    """The stretch's nearest point, and the index of the segment it lies on."""
    a = found = stretch[0]
    best, segment = abs(a - to), 0
    for i, b in enumerate(stretch, -1):
        if a != b and (along := ((to - a) / (b - a)).real) > 0.0:  # otherwise it is `a`, which has been tried
            point = b if along >= 1.0 else a + along * (b - a)
            if (distance := abs(point - to)) < best:
                best, found, segment = distance, point, i
        a = b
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
    length = 0.0
    for a, b in pairwise([*stretch[: segment + 1], foot]):
        length += abs(b - a)  # not sum(), whose rounding depends on the version of Python
    return length


def rightmost(stretch: Stretch, near: float, far: float, margin: float) -> float:
    """The heading that passes `margin` to the right of all the stretch between two ranges; infinity if none is."""
    a = stretch[0]
    range_a = abs(a)
    points = [a] if near <= range_a <= far else []
    for b in stretch[1:]:
        range_b, length = abs(b), abs(b - a)
        if length and (least := range_a + range_b - length) < 2.0 * far:  # twice a bound on the edge's range
            if near <= range_b <= far:
                points.append(b)
            for radius in (near, far):
                if least < 2.0 * radius and (range_a > radius or range_b > radius):
                    foot = a / (a - b)  # where the robot lies along the edge and off it, in edge lengths
                    if (half := (radius / length) ** 2 - foot.imag**2) > 0.0:
                        half = sqrt(half)
                        if 0.0 <= (along := foot.real - half) <= 1.0:
                            points.append(a + along * (b - a))
                        if 0.0 <= (along := foot.real + half) <= 1.0:
                            points.append(a + along * (b - a))
        a, range_a = b, range_b
    found = inf
    for point in points:
        if (bearing := phase(point) - asin(margin / abs(point))) < found:
            found = bearing
    return found
