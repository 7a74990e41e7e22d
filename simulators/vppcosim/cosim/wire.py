"""Messages as JSON, and the schema that describes them."""

import json
from functools import cache
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic.json_schema import models_json_schema

from vppcosim.actor import Setup
from vppcosim.messages import SCHEMA_VERSION, Message

MODEL, INBOX, OUTBOX = "Actor", "inbox", "outbox"  # what a remote simulator must declare


class Fault(Exception):
    """Something that an actor did wrong. The text is the cause, without who and when."""

    def __init__(self, cause: str, traceback: str = "") -> None:
        super().__init__(cause)
        self.traceback = traceback


@cache
def message_classes() -> dict[str, Any]:
    return {kind.__name__: kind for kind in get_args(Message.__value__)}


def to_json(message: Any) -> tuple[str, str]:
    """The kind and the JSON of whatever an actor gave as a message."""
    kind = message.get("kind") if isinstance(message, dict) else getattr(message, "kind", None)
    if not isinstance(kind, str) or kind not in message_classes():
        raise Fault(f"it answered with {message!r:.80}, which is not a message")
    try:
        if isinstance(message, BaseModel):
            return kind, message.model_dump_json(warnings=False)
        return kind, json.dumps(message)
    except (TypeError, ValueError) as error:
        raise Fault(f"its {kind} cannot be written as JSON: {error}") from None


def from_json(kind: str, payload: str) -> Message:
    try:
        message: Message = message_classes()[kind].model_validate_json(payload)
    except ValidationError as error:
        raise Fault(describe_invalid(error)) from None
    return message


def describe_invalid(error: ValidationError) -> str:
    first = error.errors()[0]
    place = ".".join(map(str, (error.title, *first["loc"])))
    found = "" if first["type"] == "missing" else f" (found {first['input']!r:.60})"
    others = f", and {error.error_count() - 1} more" if error.error_count() > 1 else ""
    return f"{place} is invalid: {first['msg']}{found}{others}"


def json_schema() -> dict[str, Any]:
    """Validates any message. `Setup` is among its definitions."""
    models = [*message_classes().values(), Setup]
    _, schema = models_json_schema([(model, "validation") for model in models])
    for kind in message_classes():
        definition = schema["$defs"][kind]
        definition["required"] = ["kind", *definition.get("required", ())]
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "vppcosim message",
        "version": SCHEMA_VERSION,
        "oneOf": [{"$ref": f"#/$defs/{kind}"} for kind in message_classes()],
        **schema,
    }
