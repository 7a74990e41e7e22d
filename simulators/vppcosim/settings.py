"""Bases of everything that is validated: what users write, and what actors exchange."""

from pydantic import BaseModel, ConfigDict


class Record(BaseModel):
    """Frozen data that survives a JSON round trip: no unknown keys, no NaN, no infinity."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        defer_build=True,
        ser_json_inf_nan="constants",  # a NaN must be refused on arrival, not turn into null
    )


class Settings(Record):
    """A section of a scenario file. The docstring under each field is its documentation."""

    model_config = ConfigDict(validate_default=True)
