"""What a version offers to programs. Run from a checkout of a release, it records that:

PYTHONPATH=. python /path/to/tests/released/surface.py > surface-COMMIT.json
"""

import inspect
import json
from importlib import import_module

from pydantic import BaseModel
from pydantic_core import to_jsonable_python
from typer.main import get_command

from app.factory import create_app
from app.settings import Settings
from tranchery.cli import cli

MODULES = (
    *("tranchery", "tranchery.errors", "app.models", "solver"),
    *("solver.schema", "solver.schema.requests", "solver.schema.results"),
    *("solver.schema.mark", "solver.schema.comparison", "solver.schema.envelope", "solver.schema.market_results"),
    *("solver.comparison", "solver.files"),
    *("solver.studies.convergence", "solver.studies.grading", "solver.studies.stability"),
)
REQUIRED = "required"


def _default(value):
    return json.dumps(to_jsonable_python(value, fallback=lambda each: type(each).__name__))


def _parameters(function):
    """Each one's position, if it can be given by position, and its default."""
    return {
        each.name: [
            at if each.kind == each.POSITIONAL_OR_KEYWORD else None,
            REQUIRED if each.default is each.empty else _default(each.default),
        ]
        for at, each in enumerate(inspect.signature(function).parameters.values())
        if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
    }


def _fields(model):
    def default(field):
        if field.is_required():
            return REQUIRED
        return type(field.default).__name__ if isinstance(field.default, BaseModel) else _default(field.default)

    return {name: [None, default(field)] for name, field in model.model_fields.items()}


def _python(released):
    for module_name in MODULES:
        module = import_module(module_name)
        for name in getattr(module, "__all__", None) or vars(module):
            value, path = getattr(module, name), f"{module_name}.{name}"
            is_own = hasattr(module, "__all__") or getattr(value, "__module__", None) == module_name
            if name.startswith("_") or not (is_own or path in released):
                continue
            if inspect.isfunction(value):
                yield path, _parameters(value)
            elif inspect.isclass(value) and issubclass(value, BaseModel):
                yield path, _fields(value)
            else:
                yield path, {}
                for method_name, method in inspect.getmembers(value, inspect.isfunction):
                    if method_name == "__init__" or not method_name.startswith("_"):
                        yield f"{path}.{method_name}", _parameters(method)


def _commands(command, path):
    yield (
        path,
        {
            flag if flag.startswith("-") else f"argument {at}": [None, REQUIRED if each.required else "optional"]
            for at, each in enumerate(command.params)
            for flag in (*each.opts, *each.secondary_opts)
        },
    )
    for name, child in getattr(command, "commands", {}).items():
        yield from _commands(child, f"{path} {name}")


def _routes():
    schema = create_app(Settings(redis_url="unix:///never/opened")).openapi()
    for path, methods in schema["paths"].items():
        for method, operation in methods.items():
            parameters = {
                f"{each['in']} {each['name']}": [
                    None,
                    REQUIRED if each["required"] else _default(each["schema"].get("default")),
                ]
                for each in operation.get("parameters", [])
            }
            yield f"{method.upper()} {path}", parameters
            yield from ((f"{method.upper()} {path} {status}", {}) for status in operation["responses"])
    yield from ((f"OpenAPI {name}", {}) for name in schema["components"]["schemas"])


def surface(released=()):
    """For each function, model, command and route: its parameters, each with its position and default."""
    settings = {"settings": {name: [None, "optional"] for name in Settings.model_fields}}
    return dict([*_python(released), *_commands(get_command(cli), "tranchery"), *_routes()]) | settings


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(parameters)}" for name, parameters in surface().items())
    print("{", ",\n".join(lines), "}", sep="\n")
