"""The names that programs and projects may rely on."""

import dataclasses
import inspect
import re

import typer

import seisproj
import seisproj.methods
from seisproj.cli.commands import app
from seisproj.methods import reference
from seisproj.report import drawing, plates
from seisproj.spec.catalogue import all_methods
from seisproj.spec.report_settings import ReportSettings
from seisproj.spec.settings import CommonKeys, ProjectSettings
from seisproj.store.history import COLUMNS


def public_names():
    """A line for every command, flag, method, key, choice, output and Python name."""
    names = {f"column runs.{column}" for column in COLUMNS}
    for name, command in typer.main.get_command(app).commands.items():
        names.add(f"command {name}")
        flags = [flag for one in command.params for flag in (*one.opts, *one.secondary_opts)]
        names |= {f"flag {name} {flag}" for flag in flags if flag.startswith("-")}
    tables = {"project": ProjectSettings, "report": ReportSettings, "node": CommonKeys}
    for one in all_methods():
        tables[one.full_name] = one.method
        names |= {
            f"output {one.full_name} {name}" for name, *_ in reference.output_facts(one.method)
        }
    for name, model in tables.items():
        for key in reference.field_facts(model):
            names.add(f"key {name} {key.name}")
            names |= {
                f"choice {name} {key.name} {word}" for word in re.findall('"(.*?)"', key.kind)
            }
    modules = {
        seisproj: seisproj.__all__,
        seisproj.methods: seisproj.methods.__all__,
        plates: ["Plate", "Step", "figure"],
        drawing: ["canvas", "label"],
    }
    for module, exported in modules.items():
        for name in exported:
            names |= {f"python {module.__name__}.{name}", *_members(name, getattr(module, name))}
    return names


def _members(name, value):
    if not getattr(value, "__module__", "").startswith("seisproj"):
        return
    if inspect.isfunction(value):
        arguments = inspect.signature(value).parameters
        yield from (f"argument {name} {k} {one}" for k, one in enumerate(arguments))
    elif inspect.isclass(value):
        fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
        yield from (f"python {name}.{field.name}" for field in fields)
        for member in vars(value):
            if member == "__init__" or not member.startswith(("_", "model_")):
                yield f"python {name}.{member}"
                found = getattr(value, member)
                yield from _members(f"{name}.{member}", getattr(found, "__func__", found))
