"""A YAML file as validated settings, with the scenario file's rules and messages."""

from pathlib import Path

from pydantic import BaseModel, ValidationError

from vppcosim.errors import InputError
from vppcosim.scenario.explaining import explain
from vppcosim.scenario.yaml_files import read_document


def read_settings[Model: BaseModel](path: Path, model: type[Model]) -> Model:
    document = read_document(path)
    try:
        return model.model_validate({} if document.data is None else document.data)
    except ValidationError as error:
        raise InputError(*explain(error, document, model).values()) from None
