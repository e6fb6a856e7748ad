"""The config's JSON schema, for editors. `make docs` writes it to workflow/schemas."""

import json
from collections.abc import Mapping
from typing import Any

from pipeline.config.models import Config
from pipeline.core.options import Option
from pipeline.estimators.registry import methods
from pipeline.simulation.defects import DEFECTS
from pipeline.simulation.scenario import MODELS

_OWN = {"type": "string", "pattern": ":", "description": "Your own module:function."}


def _option(option: Option) -> dict[str, Any]:
    bounds = {
        "minimum": option.at_least,
        "exclusiveMinimum": option.above,
        "maximum": option.at_most,
        "exclusiveMaximum": option.below,
    }
    schema: dict[str, Any] = {"type": "array" if option.type == "matrix" else option.type}
    schema |= {name: bound for name, bound in bounds.items() if bound is not None}
    if option.choices:
        schema = {"enum": list(option.choices)}
    if option.many:
        schema = {"anyOf": [schema, {"type": "array", "items": schema}]}
    return schema | {"description": option.help}


def _one_of(key: str, declared: Mapping[str, Any], **shared: Any) -> list[dict[str, Any]]:
    return [
        {
            "type": "object",
            "properties": {
                key: {"const": name},
                **shared,
                **{own: _option(option) for own, option in item.options.items()},
            },
            "required": [key],
            "additionalProperties": False,
        }
        for name, item in declared.items()
    ]


def config_schema() -> str:
    """One part to a line, so that a change to the file can be read."""
    schema = Config.model_json_schema()
    parts = schema["$defs"]
    own_model, own_method = (
        {"type": "object", "properties": {key: _OWN}, "required": [key]} for key in ("model", "method")
    )
    parts["Study"]["properties"]["generate"] = {"anyOf": [*_one_of("model", MODELS), own_model]}
    parts["Study"]["properties"]["inject"] = {"anyOf": _one_of("defect", DEFECTS)}
    entries = _one_of("method", methods(), label={"type": "string"})
    parts |= dict(zip(methods(), entries, strict=True))
    references = [{"$ref": f"#/$defs/{name}"} for name in methods()]
    parts["MethodEntry"] = {"anyOf": [{"enum": list(methods())}, _OWN, own_method, *references]}
    lines = ",\n".join(
        f"{json.dumps(name)}: {json.dumps(part, ensure_ascii=False)}" for name, part in schema.pop("$defs").items()
    )
    return f'{json.dumps(schema)[:-1]}, "$defs": {{\n{lines}\n}}}}\n'
