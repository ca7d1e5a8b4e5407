"""The base class and number types of everything a user can set in a scenario."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

LARGEST = 1e7  # metres or seconds; beyond this, float32 readings and area checks lose their meaning

Number = Annotated[float, Field(ge=-LARGEST, le=LARGEST)]
Positive = Annotated[float, Field(gt=0.0, le=LARGEST)]
NotNegative = Annotated[float, Field(ge=0.0, le=LARGEST)]
Share = Annotated[float, Field(ge=0.0, le=1.0)]
RobotId = Annotated[int, Field(ge=0)]
Point = tuple[Number, Number]


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)
