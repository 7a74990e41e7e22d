"""Turns validation errors into messages: the file, the line, the key, the value, the way out."""

import re
import typing
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from vppcosim.plugins import Choice
from vppcosim.scenario.actors import ActorSpec, base_class
from vppcosim.scenario.choices import DEFAULTS, DERIVED_UNIT_KEYS, unit_class, with_default
from vppcosim.scenario.document import Document, Keys, suggestion
from vppcosim.series.text import quote

_MAPPING = "must be a section of `key: value` lines"
_CAUSES = {
    "dict_type": _MAPPING,
    "model_type": _MAPPING,
    "tuple_type": "must be a list, such as [1, 2]",
    "list_type": "must be a list, such as [1, 2]",
    "string_type": "must be text, in quotes if it looks like a number",
    "float_parsing": "must be a number with a decimal point and no unit, such as 1.5",
    "int_parsing": "must be a whole number",
    "int_from_float": "must be a whole number",
    "bool_parsing": "must be true or false",
}


def explain(error: ValidationError, document: Document, model: type[BaseModel]) -> dict[Keys, str]:
    """One message for each faulty key of the document that `model` refused."""
    grouped: dict[Keys, list[ErrorDetails]] = {}
    for each in error.errors():
        grouped.setdefault(written_keys(each, document.data), []).append(each)
    # A value that fits no member of a union is best explained by the member that it came nearest.
    inner = {keys[:length] for keys in grouped for length in range(len(keys))}
    return {
        keys: document.problem(keys, _cause(keys, errors, document.data, model))
        for keys, errors in grouped.items()
        if keys not in inner or errors[0]["loc"] == keys or "[key]" in errors[0]["loc"]
    }


def written_keys(error: ErrorDetails, data: Any) -> Keys:
    """The error's location without the names of validators and of unions' members."""
    keys: list[str | int] = []
    for key in error["loc"]:
        if _has(data, key):
            data = data[key]
            keys.append(key)
    if error["type"] == "missing":
        keys.append(error["loc"][-1])
    return tuple(keys)


def _has(data: Any, key: str | int) -> bool:
    if isinstance(data, list):
        return isinstance(key, int) and key < len(data)
    return isinstance(data, dict) and key in data


def _cause(keys: Keys, errors: list[ErrorDetails], data: Any, model: type[BaseModel]) -> str:
    kind, value = errors[0]["type"], errors[0]["input"]
    if kind == "extra_forbidden":
        if "." in str(keys[-1]):
            return "unknown key; in a file, write each part of a dotted key on its own, indented"
        fields = _fields_at(model, data, keys[:-1])
        return f"unknown key; {suggestion(keys[-1], fields, 'keys')}"
    if kind == "missing":
        field = _fields_at(model, data, keys[:-1]).get(str(keys[-1]))
        meaning = " ".join(field.description.split()) if field and field.description else ""
        return f"this is missing; add it. {meaning}".strip()
    cause = ", or ".join(dict.fromkeys(map(_reworded, errors)))
    if isinstance(value, dict | BaseModel) or "[key]" in errors[0]["loc"]:
        return cause
    if isinstance(value, str):
        offered = re.search(r"use one of (.*), or file\.py", cause)
        choices = offered[1].split(", ") if offered else []
        choices += re.findall("'([^']+)'", cause) if kind == "literal_error" else []
        if (hint := suggestion(value, choices, "")).endswith("?"):
            cause = f"{cause}; {hint}"
        return cause if repr(value) in cause and offered else f"found {quote(value)}: {cause}"
    shown = "nothing" if value is None else str(value)[:80]
    return f"found {shown.lower() if isinstance(value, bool) else shown}: {cause}"


def _reworded(error: ErrorDetails) -> str:
    text = _CAUSES.get(error["type"], error["msg"]).removeprefix("Value error, ")
    return re.sub(r"^(Input|String|Tuple|List) should", "must", text)


def _fields_at(model: type[BaseModel], data: Any, keys: Keys) -> dict[str, Any]:
    """The fields that a section takes, those of the class that it names included."""
    fields: dict[str, Any] = dict(model.model_fields)
    field, in_collection = None, False
    for depth, key in enumerate(keys):
        data = data[key] if _has(data, key) else None
        if in_collection:
            in_collection = False
        elif field := fields.get(str(key)):
            in_collection = typing.get_origin(field.annotation) in (dict, tuple, list)
        if field is None:
            return {}
        if not in_collection:
            fields = _section_fields(field, keys[: depth + 1], data)
    return fields


def _section_fields(field: Any, keys: Keys, data: Any) -> dict[str, Any]:
    section = _model_in(field.annotation)
    fields = dict(section.model_fields) if section else {}
    try:
        if section and issubclass(section, ActorSpec):
            role: Any = "vpp" if keys[0] == "vpps" else keys[0]
            use = with_default(data, DEFAULTS[role])["use"]
            return base_class(role).find(use).Settings.model_fields | fields
        if section is Choice:
            seam = next(mark.func.__self__ for mark in field.metadata if hasattr(mark, "func"))
            return seam.find(data.get("use") or field.default.use).Settings.model_fields | fields
        if keys[-2:-1] == ("units",):
            own = unit_class(data["kind"]).model_fields
            return {key: own[key] for key in own if key not in DERIVED_UNIT_KEYS}
    except (ValueError, LookupError, TypeError, AttributeError, StopIteration):
        pass  # the class is at fault too, and has its own message
    return fields


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, typing.get_args(annotation))), None)
