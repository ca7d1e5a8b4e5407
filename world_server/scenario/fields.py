"""The base class and number types of everything a user can set in a scenario."""

from functools import partial
from typing import Annotated, Any, Literal, get_args, get_origin
from unicodedata import normalize

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from world_server.scenario import units

LARGEST = 1e7  # metres or seconds; beyond this, float32 readings and area checks lose their meaning
SMALLEST = 1e-12  # below this, squares and quotients leave the range of a float


def _not_vanishing(value: float) -> float:
    if value < SMALLEST:
        raise ValueError(f"must be at least {SMALLEST:g}, not {value:g}")
    return value


def measured(dimension: units.Dimension) -> BeforeValidator:
    """Lets a number be typed with a unit. It goes last in `Annotated`, so that the bounds see the converted value."""
    return BeforeValidator(partial(units.convert, dimension=dimension))


Number = Annotated[float, Field(ge=-LARGEST, le=LARGEST)]
Positive = Annotated[float, Field(gt=0.0, le=LARGEST), AfterValidator(_not_vanishing)]
NotNegative = Annotated[float, Field(ge=0.0, le=LARGEST)]
RobotId = Annotated[int, Field(ge=0)]

Coordinate = Annotated[Number, measured(units.LENGTH)]
Distance = Annotated[NotNegative, measured(units.LENGTH)]
Length = Annotated[Positive, measured(units.LENGTH)]
Area = Annotated[Positive, measured(units.AREA)]
Volume = Annotated[Positive, measured(units.VOLUME)]
Time = Annotated[NotNegative, measured(units.TIME)]
Duration = Annotated[Positive, measured(units.TIME)]
SignedSpeed = Annotated[Number, measured(units.SPEED)]
Speed = Annotated[Positive, measured(units.SPEED)]
Acceleration = Annotated[Positive, measured(units.ACCELERATION)]
Angle = Annotated[Number, measured(units.ANGLE)]
TurnRate = Annotated[Positive, measured(units.TURN_RATE)]
ByteRate = Annotated[Positive, measured(units.BYTE_RATE)]
BitRate = Annotated[float, Field(ge=1.0, le=1e12), measured(units.BIT_RATE)]
Share = Annotated[float, Field(ge=0.0, le=1.0), measured(units.SHARE)]
Point = tuple[Coordinate, Coordinate]
Velocity = tuple[SignedSpeed, SignedSpeed]
LonLat = tuple[Annotated[float, Field(ge=-360.0, le=360.0)], Annotated[float, Field(ge=-90.0, le=90.0)]]


class Settings(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _as_people_write(cls, values: Any) -> Any:
        """Take a word in any letter case. Refuse true and false as numbers, which pydantic would count as 1 and 0."""
        if not isinstance(values, dict):
            return values
        values = dict(values)
        for key, field in cls.model_fields.items():
            value = values.get(key)
            if isinstance(value, str) and plain_word(value) in words_of(field.annotation):
                values[key] = plain_word(value)
            elif bool not in (field.annotation, *get_args(field.annotation)) and _holds_bool(value):
                raise ValueError(f"{key}: true and false are not {'text' if field.annotation is str else 'numbers'}")
        return values


def plain_word(text: str) -> str:
    return normalize("NFKC", text).strip().lower().replace("-", "_")


def words_of(annotation: Any) -> tuple[str, ...]:
    """The fixed words that a key of this type takes."""
    if get_origin(annotation) is Literal:
        return tuple(word for word in get_args(annotation) if isinstance(word, str))
    return tuple(word for part in get_args(annotation) if get_origin(part) is Literal for word in words_of(part))


def _holds_bool(value: Any) -> bool:
    return isinstance(value, bool) or (isinstance(value, list | tuple) and any(map(_holds_bool, value)))
