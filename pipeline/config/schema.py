"""The config's JSON schema, for editors. `make docs` writes it to workflow/schemas."""

import json
from collections.abc import Mapping
from typing import Any

from pipeline.analysis.options import options_for
from pipeline.config.models import Config
from pipeline.core.options import Option
from pipeline.estimators.registry import methods
from pipeline.simulation.defects.registry import DEFECTS
from pipeline.simulation.distributions import KEYS
from pipeline.simulation.generators.registry import MODELS
from pipeline.simulation.settings import Form, Setting

Schema = dict[str, Any]
_OWN = {"type": "string", "pattern": ":", "description": "Your own module:function."}
_QUANTITY = {"type": ["number", "string"], "description": "A number or an expression."}
_TRUE_WHEN = {"type": ["string", "boolean"], "description": "In a study, when the test's null hypothesis is true."}
_DISTRIBUTION = {"$ref": "#/$defs/Distribution"}
_FORMS: dict[Form, Schema] = {
    "expression": {"type": "string"},
    "distribution": _DISTRIBUTION,
    "covariates": {"type": "object", "additionalProperties": {"anyOf": [_DISTRIBUTION, _QUANTITY]}},
    "parameters": {"type": "object", "additionalProperties": {"type": "number"}},
    "matrix": {"type": "array", "items": {"type": "array", "items": {"type": "number"}}},
    "flag": {"type": "boolean"},
    "name": {"type": "string"},
    "path": {"type": "string"},
}
_KEYS_OF_DISTRIBUTIONS: dict[str, Schema] = {
    "levels": {"type": ["object", "array"], "additionalProperties": _QUANTITY},
    "of": {"type": "array", "items": _DISTRIBUTION},
    "weights": {"type": "array", "items": _QUANTITY},
}
_TYPES: dict[str, Schema] = {"matrix": {"type": "array"}, "names": {"type": ["string", "array"]}}


def _plain(option: Option) -> Schema:
    if option.choices:
        return {"enum": list(option.choices)}
    bounds = {
        "minimum": option.at_least,
        "exclusiveMinimum": option.above,
        "maximum": option.at_most,
        "exclusiveMaximum": option.below,
    }
    schema = _TYPES.get(option.type, {"type": option.type})
    return schema | {name: bound for name, bound in bounds.items() if bound is not None}


def _option(option: Option) -> Schema:
    choices = [_plain(option)]
    if option.many:
        choices.append({"type": "array", "items": _plain(option)})
    if isinstance(option, Setting):
        choices = (choices if option.plain else []) + [_FORMS[form] for form in option.forms]
    schema = choices[0] if len(choices) == 1 else {"anyOf": choices}
    return schema | {"description": option.help}


def _section(key: str, name: str, properties: Mapping[str, Schema]) -> Schema:
    """Keys with values, of which `key` says which others there can be."""
    return {
        "type": "object",
        "properties": {key: {"const": name}, **properties},
        "required": [key],
        "additionalProperties": False,
    }


def _options(options: Mapping[str, Option]) -> dict[str, Schema]:
    return {name: _option(option) for name, option in options.items()}


def _own_section(key: str) -> Schema:
    return {"type": "object", "properties": {key: _OWN}, "required": [key]}


def _distributions() -> Schema:
    sections = []
    for name, keys in KEYS.items():
        properties = {key: _KEYS_OF_DISTRIBUTIONS.get(key, _QUANTITY) for key in keys}
        sections.append(_section("distribution", name, properties | {"standardise": {"type": "boolean"}}))
    return {"anyOf": sections}


def config_schema() -> str:
    """One part to a line, so that a change to the file can be read."""
    schema = Config.model_json_schema()
    parts = schema.pop("$defs")
    parts["Distribution"] = _distributions()
    parts["Defect"] = {"anyOf": [_section("defect", name, _options(kind.options)) for name, kind in DEFECTS.items()]}
    models = [_section("model", name, _options(model.options)) for name, model in MODELS.items()]
    defect = {"$ref": "#/$defs/Defect"}
    named_levels = {"type": "object", "additionalProperties": {"type": ["object", "null"]}, "minProperties": 1}
    parts["Study"]["properties"] |= {
        "generate": {"anyOf": [*models, _own_section("model")]},
        "truth": {"type": "object", "additionalProperties": _QUANTITY},
        "inject": {"anyOf": [defect, {"type": "array", "items": defect}]},
        "vary": {"type": "object", "additionalProperties": {"anyOf": [{"type": "array", "minItems": 1}, named_levels]}},
    }
    for name, method in methods().items():
        options = {**method.options, **options_for(method)}
        of_entry: dict[str, Schema] = {"label": {"type": "string"}}
        if method.kind == "test":
            of_entry["true_when"] = _TRUE_WHEN
        parts[name] = _section("method", name, of_entry | _options(options))
    references = [{"$ref": f"#/$defs/{name}"} for name in methods()]
    parts["MethodEntry"] = {"anyOf": [{"enum": list(methods())}, _OWN, _own_section("method"), *references]}
    lines = ",\n".join(f"{json.dumps(name)}: {json.dumps(part, ensure_ascii=False)}" for name, part in parts.items())
    return f'{json.dumps(schema)[:-1]}, "$defs": {{\n{lines}\n}}}}\n'
