"""The paper's control laws as pure functions, named here by their equations. docs/algorithm.md lists the repairs."""

from cmath import phase
from collections.abc import Sequence
from math import tanh

from swarm.control.boundary import wrap


def field(goal: complex, trackers: Sequence[complex], repulsion: float, scope: float) -> complex:
    """The negative gradient of U* (equ:sum_APF_dep) at the robot, with ξ1 = 1, ξ2 = `repulsion` and d0 = `scope`."""
    force = goal
    for hull in trackers:
        if 0.0 < (distance := abs(hull)) <= scope:
            force -= repulsion * (1.0 / distance - 1.0 / scope) * hull / distance**3
    return force


def field_turn_rate(goal: complex, trackers: Sequence[complex], repulsion: float, scope: float, u: float) -> float:
    """φ̇: how fast the field's direction turns for a robot that moves ahead at u."""
    step = 1e-6 * scope
    ahead = field(goal - step, [hull - step for hull in trackers], repulsion, scope)
    return wrap(phase(ahead) - phase(field(goal, trackers, repulsion, scope))) * u / step


def deployment_speed(distance: float, k_u: float, scale: float) -> float:
    """equ:deployment_vel_u, with a length scale."""
    return k_u * tanh((distance / scale) ** 2)


def deployment_turn(bearing: float, turn_rate: float, k_w: float) -> float:
    """equ:deployment_vel_w. In the body frame θ = 0 and φ is the field's bearing."""
    return k_w * bearing + turn_rate


def alignment(error: float, before: float, k_p: float, k_d: float, tick: float, fot: float, top: float) -> float:
    """equ:angular_law_discrete under the limit of equ:angular_law. `error` is θ_d − θ."""
    if abs(error) <= fot:
        return 0.0
    return max(-top, min(top, k_p * error + k_d * wrap(error - before) / tick))


def tracking_speed(arc: float, vision_range: float, spacing: float, gain: float, top: float) -> float:
    """equ:l_i_star and equ:u_i_final, less the `spacing` that keeps hulls apart. `gain` is ξ3."""
    return max(0.0, min(top, gain * (min(arc, vision_range) - spacing)))


def look_ahead(velocity: complex, offset: float) -> tuple[float, float]:
    """equ:tracking_vel: the (u, w) that gives the point Δl = `offset` ahead this body-frame velocity."""
    return velocity.real, velocity.imag / offset
