"""JSON Schema for the events and outputs."""

from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import JsonSchemaMode, models_json_schema

from models.errors import TrueupError
from models.events import EVENT_TYPES, key_fields
from models.outputs import OUTPUT_TYPES


def json_schema(name: str | None = None) -> dict[str, Any]:
    """One document that accepts the named type, or any. `$defs` has an entry for each `type`."""
    names = [*EVENT_TYPES, *OUTPUT_TYPES]
    if name is not None:
        if name not in names:
            raise TrueupError(f"there is no type {name!r}; the types are {', '.join(names)}")
        names = [name]
    models: list[tuple[type[BaseModel], JsonSchemaMode]] = []
    for each in names:
        if each in EVENT_TYPES:
            models += [(model, "validation") for model in EVENT_TYPES[each]]
        else:
            models.append((OUTPUT_TYPES[each], "serialization"))
    definitions = models_json_schema(models)[1]["$defs"]
    for each in names:
        if each in OUTPUT_TYPES:
            definitions[each] = {"$ref": f"#/$defs/{OUTPUT_TYPES[each].__name__}"}
            continue
        void, whole = (model.__name__ for model in EVENT_TYPES[each])
        definitions[whole]["required"].insert(0, "type")
        definitions[void]["required"][:0] = ["type", "void"]
        definitions[void]["properties"]["void"] = {"const": True}
        definitions[each] = {
            "anyOf": [{"$ref": f"#/$defs/{whole}"}, {"$ref": f"#/$defs/{void}"}],
            "x-key": ["type", *key_fields(each)],
        }
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": f"trueup {name or 'events and outputs'}",
        "anyOf": [{"$ref": f"#/$defs/{each}"} for each in names],
        "$defs": definitions,
    }
