"""All that programs may rely on, as it is now, in the form that `compatibility` compares."""

import inspect
import json
import re
from dataclasses import fields, is_dataclass
from enum import Enum, EnumType
from pathlib import Path
from pkgutil import resolve_name
from typing import get_args, get_origin

from pydantic import BaseModel
from typer.main import get_command

import flexop
from app.cli.main import cli
from app.services.settings import Settings
from tests.support.paths import ROOT
from tests.support.serving import shared_application

_PROSE = {"description", "discriminator", "examples", "info", "summary", "tags", "title"}
_KEYED_BY_NAME = {"content", "headers", "paths", "patternProperties", "properties", "responses", "schemas"}


def openapi():
    return without_prose(shared_application().openapi())


def operations_of(document):
    """An OpenAPI document's routes as interfaces. Parameters, bodies and statuses become fields."""
    interfaces = {}
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            parameters = {f"{each['in']} {each['name']}": each for each in operation.get("parameters", [])}
            takes = {name: each["schema"] for name, each in parameters.items()}
            required = [name for name, each in parameters.items() if each.get("required")]
            if body := operation.get("requestBody"):
                takes["body"] = _by_media_type(body)
                required += ["body"] * body.get("required", False)
            gives = {status: _by_media_type(reply) for status, reply in operation["responses"].items()}
            interfaces[f"{method.upper()} {path}"] = {
                "takes": an_object(takes, required) | {key: operation[key] for key in ("operationId", "security")},
                "gives": an_object(gives),
            }
    return {"interfaces": interfaces, "schemas": document["components"]["schemas"]}


def commands():
    return {"interfaces": dict(_commands("flexop", get_command(cli)))}


def settings():
    schema = without_prose(Settings.model_json_schema())
    variables = {f"{Settings.model_config['env_prefix']}{name.upper()}": s for name, s in schema["properties"].items()}
    required = [f"{Settings.model_config['env_prefix']}{name.upper()}" for name in schema.get("required", [])]
    return {"interfaces": {"environment": {"takes": an_object(variables, required)}}}


def package():
    """What the manual lists. The fields of `Scenario` and `Plan` are those that the OpenAPI document gives them."""
    things = {name: resolve_name(name) for name in documented_names()}
    return {"interfaces": {name: (_class if inspect.isclass(it) else _function)(it) for name, it in things.items()}}


def documented_names():
    return re.findall(r"^\| `(flexop\.[\w.]+)` \|", (ROOT / "docs" / "concepts.md").read_text(), re.MULTILINE)


def an_object(properties, required=()):
    return {"type": "object", "properties": properties} | ({"required": sorted(required)} if required else {})


def without_prose(value, *, names=False):
    if isinstance(value, list):
        return [without_prose(each) for each in value]
    if not isinstance(value, dict):
        return value
    if names:
        return {name: without_prose(each) for name, each in value.items()}
    return {
        key: each if key in ("const", "default") else without_prose(each, names=key in _KEYED_BY_NAME)
        for key, each in value.items()
        if key not in _PROSE
    }


def _by_media_type(message):
    bodies = {media: each.get("schema", {}) for media, each in message.get("content", {}).items()}
    return an_object(bodies | {f"header {name}": each["schema"] for name, each in message.get("headers", {}).items()})


def _commands(name, command):
    takes, required, position = {}, [], 0
    for parameter in command.params:
        spellings = [*parameter.opts, *parameter.secondary_opts]
        if parameter.param_type_name == "argument":
            spellings = [f"argument {(position := position + 1)}"]
        takes |= dict.fromkeys(spellings, _parameter(parameter))
        required += spellings[:1] * parameter.required
    yield name, {"takes": an_object(takes, required)}
    for word, inner in getattr(command, "commands", {}).items():
        yield from _commands(f"{name} {word}", inner)


def _parameter(parameter):
    kind, default = parameter.type_descriptor.annotation, parameter.default
    kind = get_args(kind)[0] if get_origin(kind) is list else kind
    choices = [*kind] if isinstance(kind, EnumType) else get_args(kind)
    schema = {"type": {int: "integer", float: "number", bool: "boolean"}.get(kind, "string")}
    schema |= {"minimum": parameter.min, "maximum": parameter.max, "enum": [*map(_plain, choices)] or None}
    schema = {key: value for key, value in schema.items() if value is not None}
    if parameter.multiple or parameter.nargs != 1:
        schema = {"anyOf": [schema, {"type": "array", "items": schema}]}
    return schema if default is None else schema | {"default": _plain(default)}


def _plain(value):
    return value.value if isinstance(value, Enum) else str(value) if isinstance(value, Path) else value


def _class(kind):
    bases = [base.__name__ for base in kind.__mro__[1:] if base.__module__.partition(".")[0] != "app"]
    attributes = [*kind.model_fields] if issubclass(kind, BaseModel) else []
    attributes += [field.name for field in fields(kind)] if is_dataclass(kind) else []
    if kind is flexop.InputError:
        error = kind.at("field", "message")
        attributes = [*vars(error), *(f"problems[0].{name}" for name in vars(error.problems[0]))]
    return {"gives": an_object({name: {} for name in [*attributes, *(f"is a {base}" for base in bases)]})}


def _function(function):
    signature, takes, required = inspect.signature(function), {}, []
    for position, parameter in enumerate(signature.parameters.values()):
        takes[parameter.name] = schema = {"anyOf": [{"const": name} for name in _annotation(parameter.annotation)]}
        if parameter.kind is not parameter.KEYWORD_ONLY:
            takes[f"argument {position + 1}"] = {"const": parameter.name}
        if parameter.default is not parameter.empty:
            schema["default"] = json.loads(json.dumps(parameter.default, default=repr))
        elif parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            required.append(parameter.name)
    return {"takes": an_object(takes, required), "gives": {"returns": _annotation(signature.return_annotation)}}


def _annotation(kind):
    """Without modules, as the classes behind the package may move."""
    text = kind if isinstance(kind, str) else inspect.formatannotation(kind)
    return re.sub(r"\b(\w+\.)+", "", text).split(" | ")
