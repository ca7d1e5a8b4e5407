"""Reads a quantity as people type it, such as "200 ms" or "3 km/h". It needs only the standard library."""

import re
from fractions import Fraction
from math import pi
from typing import Any, NamedTuple
from unicodedata import normalize

from world_server.errors import InputError

NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?"
DECIMAL_COMMA = "write decimals with a point, not a comma"


class Dimension(NamedTuple):
    """`units` are examples for messages. A bare number is in the first, unless `bare` says otherwise."""

    name: str
    units: tuple[str, ...]
    bare: str | None = None


LENGTH = Dimension("a length", ("m", "mm", "cm", "km", "ft", "nmi"))
AREA = Dimension("an area", ("m²", "cm²", "km²", "ha"))
VOLUME = Dimension("a volume", ("m³", "L", "bbl"))
TIME = Dimension("a time", ("s", "ms", "min", "h"))
SPEED = Dimension("a speed", ("m/s", "cm/s", "km/h", "kn"))
ACCELERATION = Dimension("an acceleration", ("m/s²", "cm/s²"))
ANGLE = Dimension("an angle", ("rad", "deg", "°"))
TURN_RATE = Dimension("a turn rate", ("rad/s", "deg/s", "rpm"))
DATA = Dimension("an amount of data", ("B", "kB", "KiB"))
BYTE_RATE = Dimension("a data rate", ("B/s", "kB/s", "bit/s", "kbit/s"))
BIT_RATE = Dimension("a data rate", ("bit/s", "kbit/s", "Mbit/s", "B/s"))
SHARE = Dimension("a share", ("%",), bare="1")
GAIN = Dimension("a level in dB", ("dB",))
POWER = Dimension("a level in dBm", ("dBm",))
_FREQUENCY = Dimension("a frequency", ("Hz",))
_NAMED = (LENGTH, AREA, VOLUME, TIME, SPEED, ACCELERATION, ANGLE, TURN_RATE, DATA, BIT_RATE, SHARE, GAIN, POWER)


class _Unit(NamedTuple):
    """Sizes are fractions, so that "13 cm" gives the very float that 0.13 does, and so the same run."""

    size: Fraction
    powers: tuple[int, ...]

    def times(self, other: "_Unit", power: int) -> "_Unit":
        powers = tuple(own + power * others for own, others in zip(self.powers, other.powers, strict=True))
        return _Unit(self.size * other.size**power, powers)


_BASES = ("m", "s", "rad", "bit", "dB", "dBm")
_ONE = _Unit(Fraction(1), (0,) * len(_BASES))
# Spellings, size, and what the size is in. A name of three letters or more also takes a plural "s".
_DEFINITIONS: tuple[tuple[str, str | Fraction, str], ...] = (
    ("metre meter", "1", "m"),
    ("μm um micron micrometre micrometer", "1e-6", "m"),
    ("mm millimetre millimeter", "1e-3", "m"),
    ("cm centimetre centimeter", "1e-2", "m"),
    ("dm", "0.1", "m"),
    ("km kilometre kilometer", "1000", "m"),
    ("in inch inches", "0.0254", "m"),
    ("ft foot feet", "0.3048", "m"),
    ("yd yard", "0.9144", "m"),
    ("mi mile", "1609.344", "m"),
    ("nmi NM nauticalmile", "1852", "m"),
    ("ha hectare", "1e4", "m2"),
    ("l litre liter", "1e-3", "m3"),
    ("ml millilitre milliliter", "1e-6", "m3"),
    ("bbl barrel", "0.158987294928", "m3"),
    ("sec second", "1", "s"),
    ("μs us usec microsecond", "1e-6", "s"),
    ("ms msec millisecond", "1e-3", "s"),
    ("min minute", "60", "s"),
    ("h hr hrs hour", "3600", "s"),
    ("d day", "86400", "s"),
    ("hz", "1", "1/s"),
    ("kn kt kts knot", "1", "nmi/h"),
    ("kph kmh", "1", "km/h"),
    ("mph", "1", "mi/h"),
    ("radian", "1", "rad"),
    ("mrad", "1e-3", "rad"),
    ("° deg degree", Fraction(pi) / 180, "rad"),
    ("rev turn", "360", "deg"),
    ("rpm", "1", "rev/min"),
    ("b", "1", "bit"),
    ("kb Kb kbit kilobit", "1e3", "bit"),
    ("Mb mbit megabit", "1e6", "bit"),
    ("B byte", "8", "bit"),
    ("kB KB kbyte kilobyte", "1e3", "B"),
    ("MB mbyte megabyte", "1e6", "B"),
    ("KiB", "1024", "B"),
    ("MiB", "1024", "KiB"),
    ("% percent", "0.01", "1"),
    ("‰", "0.001", "1"),
    ("db", "1", "dB"),
    ("dbm", "1", "dBm"),
)
_UNITS = {"1": _ONE} | {base: _Unit(Fraction(1), tuple(int(base == other) for other in _BASES)) for base in _BASES}


def convert(value: Any, dimension: Dimension) -> Any:
    """Text with a unit as a number in the dimension's own unit. Anything else is left for the caller to judge."""
    found = isinstance(value, str) and re.fullmatch(rf"({NUMBER}) ?([^\d\s.,_][^=,]*)", _tidy(value))
    if not found or re.fullmatch(NUMBER, found[0]):
        return value
    wanted, unit = _own_unit(dimension), _unit(found[2])
    ways = "a number from 0 to 1, or %" if dimension is SHARE else ", ".join(dimension.units)
    if unit is None:
        raise InputError(f"{value[:60]!r} has no known unit; {dimension.name} takes {ways}")
    if unit.powers != wanted.powers:
        names = (other.name for other in (*_NAMED, _FREQUENCY) if _own_unit(other).powers == unit.powers)
        given = f"{name}, " if (name := next(names, None)) else ""
        raise InputError(f"{value[:60]!r} is {given}not {dimension.name}, which takes {ways}")
    try:
        return float(Fraction(found[1]) * unit.size / wanted.size)
    except OverflowError:
        raise InputError("the number is too large") from None


def quantity(value: str | float, dimension: Dimension) -> float:
    """For a flag or an argument: a finite number, with or without a unit."""
    converted = convert(value, dimension)
    try:
        number = float(None if isinstance(value, bool) else converted)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"must be {dimension.name}, not {value!r:.60}{comma_hint(str(value))}") from None
    if number - number != 0.0:
        raise InputError(f"must be a finite number, not {value!r:.60}")
    return number


def comma_hint(text: str, whole: bool = False) -> str:
    """What to write in place of a number with separators, which mean different things in different countries."""
    text = _tidy(text)
    if found := re.match(r"[-+]?[1-9]\d{0,2}(?:[,' ]\d{3})+(?:\.\d+)?(?![\d,])", text):
        plain = re.sub("[,' ]", "", found[0])
        if not whole and re.fullmatch(r"[-+]?\d+,\d+", found[0]):
            return f"; write {plain} with no comma or, if the comma marks decimals, {found[0].replace(',', '.')}"
        return f"; write {plain}, with no separator between the thousands"
    return f"; {DECIMAL_COMMA}" if not whole and re.match(r"[-+]?[\d.]*,\d", text) else ""


def _tidy(text: str) -> str:
    # "º" is what some keyboards give for "°"; NFKC turns "²" into "2" and the micro sign into mu.
    return " ".join(normalize("NFKC", text[:100].replace("º", "°")).replace("−", "-").split())


def _own_unit(dimension: Dimension) -> _Unit:
    return _unit(_tidy(dimension.bare or dimension.units[0])) or _ONE


def _unit(text: str) -> _Unit | None:
    """Names with powers, multiplied and divided: "km/h", "m/s^2", "m s-1", "metres per second"."""
    text = re.sub(r"(?<=[bB])ps$", "/s", re.sub(r"(?i)nautical ", "nautical", text))
    unit = _ONE
    for i, factors in enumerate(re.split(r" ?/ ?| per ", re.sub(r"\^|\*\*", "", text))):
        for factor in re.split("[ *·]", factors):
            found = re.fullmatch(r"(1|[^\d-]+)(-?[1-3])?", factor)
            if not found or not (named := _named(found[1])):
                return None
            unit = unit.times(named, int(found[2] or 1) * (-1 if i else 1))
    return unit


def _named(name: str) -> _Unit | None:
    """Letter case counts only where it tells units apart, as in b and B."""
    lower = name.lower()
    return _UNITS.get(name) or _UNITS.get(lower) or (_UNITS.get(lower.removesuffix("s")) if len(name) > 3 else None)


for _names, _size, _in in _DEFINITIONS:
    _defined = _Unit(Fraction(_size), _ONE.powers).times(_unit(_in) or _ONE, 1)
    _UNITS.update(dict.fromkeys(_names.split(), _defined))
