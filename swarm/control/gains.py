"""Named gains with a unit and a range. Each part of a strategy declares its own, and `Params` inherits them all."""

from dataclasses import dataclass, field, fields
from math import inf, isfinite
from typing import Any, TypeVar

Number = TypeVar("Number", int, float)


def gain(default: Number, unit: str, *, least: float | None = None, most: float = inf) -> Number:
    """A field of a `Gains` dataclass. It must be above zero, unless `least` gives its smallest value."""
    declared: Any = field(default=default, metadata={"unit": unit, "least": least, "most": most})
    return declared


@dataclass(frozen=True)
class Gains:
    """Refuses a value outside the range that `gain` gave its field."""

    def __post_init__(self) -> None:
        for declared in fields(self):
            if "unit" not in declared.metadata:
                continue
            unit, least, most = (declared.metadata[key] for key in ("unit", "least", "most"))
            value = getattr(self, declared.name)
            if not (isfinite(value) and (value > 0 if least is None else value >= least) and value <= most):
                lower = "above 0" if least is None else f"at least {least:g}"
                upper = "finite" if most == inf else f"at most {most:g}"
                raise ValueError(f"{declared.name} must be {lower} and {upper} ({unit}), not {value:g}")
