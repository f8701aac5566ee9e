"""The pydantic base model and field types shared by site files and loading options."""

from typing import Annotated, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field
from pydantic_core import ErrorDetails

from metdb.common.identifiers import station_id

T = TypeVar("T")


class Settings(BaseModel):
    """Strict, so that `true` or `"10"` is never taken for a number."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


def _as_station_id(value: object) -> object:
    return station_id(str(value)) if type(value) in (str, int) else value


def _as_list(value: object) -> object:
    return list(value) if isinstance(value, list | tuple) else [value]


def _whole_quarter_hours(value: object) -> object:
    if isinstance(value, float) and value * 4 % 1:
        raise ValueError("give decimal hours, in quarters: 9.5 for UTC+9:30")
    return value


StationId = Annotated[str, Field(min_length=1), BeforeValidator(_as_station_id)]
UtcOffset = Annotated[float, Field(ge=-12, le=14), BeforeValidator(_whole_quarter_hours)]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=180)]
OneOrMore = Annotated[list[T], Field(min_length=1), BeforeValidator(_as_list)]


def cause_of(error: ErrorDetails) -> str:
    """What pydantic found wrong with a value, worded to follow the key's name in a message."""
    if error["type"] == "value_error":
        return str(error["ctx"]["error"]).rstrip(".")
    if error["type"] in ("model_type", "dict_type", "dataclass_type"):
        return "should be a table of keys"
    return f"{error['msg'].removeprefix('Input ')}, not {error['input']!r}"
