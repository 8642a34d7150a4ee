"""The JSON Schemas that editors use to complete and check a spec, made from the models."""

from typing import Any

from pydantic import BaseModel

from seisproj.methods import reference
from seisproj.methods.registry import SECTIONS, STEPS
from seisproj.spec.catalogue import Listed, all_methods
from seisproj.spec.report_settings import ReportSettings
from seisproj.spec.settings import CommonKeys, ProjectSettings

Schema = dict[str, Any]
_VARIABLE = {"$ref": "#/definitions/variable"}


def project_schema() -> Schema:
    """The schema of any of a project's TOML files, since any table may stand in any of them."""
    definitions: Schema = {"variable": {"type": "string", "pattern": r"\$\{"}}
    tables = {
        "project": _table(ProjectSettings, "project", definitions),
        "vars": {"type": "object", "description": "Values for ${name}, which --set can override."},
    }
    listed = all_methods()
    for section in SECTIONS:
        node = _node(section, [one for one in listed if one.section == section], definitions)
        names = {"pattern": "^[a-z][a-z0-9_]*$"}
        tables[section] = {"type": "object", "propertyNames": names, "additionalProperties": node}
    tables["report"] = _table(ReportSettings, "report", definitions)
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "seisproj project",
        "type": "object",
        "properties": tables,
        "additionalProperties": False,
        "definitions": definitions,
    }


def _node(section: str, methods: list[Listed], definitions: Schema) -> Schema:
    rules = SECTIONS[section]
    common = _table(CommonKeys, "node", definitions)["properties"]
    definitions |= {f"node.{key}": schema for key, schema in common.items()}
    choices: list[Schema] = [
        {"const": one.name, "description": reference.summary(one.method)} for one in methods
    ]
    # A step may also name one of the project's own methods.
    choices.append({"type": "string"} if section == STEPS else _VARIABLE)
    cases = []
    for one in methods:
        table = _table(one.method, one.full_name, definitions)
        table["properties"] |= {key: {"$ref": f"#/definitions/node.{key}"} for key in common}
        table["properties"][rules.selector] = {}
        definitions[one.full_name] = table
        condition: Schema = {"properties": {rules.selector: {"const": one.name}}}
        if one.name != rules.default:
            condition["required"] = [rules.selector]
        cases.append({"if": condition, "then": {"$ref": f"#/definitions/{one.full_name}"}})
    return {
        "type": "object",
        "properties": {rules.selector: {"anyOf": choices}},
        "required": [] if rules.default else [rules.selector],
        "allOf": cases,
    }


def _table(model: type[BaseModel], name: str, definitions: Schema) -> Schema:
    schema = model.model_json_schema(ref_template="#/definitions/{model}")
    for inner, content in schema.pop("$defs", {}).items():
        content = _for_toml(content)
        if definitions.setdefault(inner, content) != content:
            raise TypeError(f"{name}: another table of parameters is also named {inner}")
    schema["description"] = schema.get("description", "").split("\n\n")[0]
    return _for_toml(schema)


def _for_toml(schema: Any) -> Any:
    """Without null, which TOML lacks, and with `${var}` allowed wherever a value is."""
    if isinstance(schema, list):
        return [_for_toml(item) for item in schema if item != {"type": "null"}]
    if not isinstance(schema, dict):
        return schema
    result: Schema = {}
    for key, value in schema.items():
        if key == "properties":
            result[key] = {name: _value(field) for name, field in value.items()}
        elif key == "prefixItems":
            result["items"] = [_value(item) for item in value]
        elif key == "items":
            result[key] = _value(value)
        elif key not in ("title", "gt", "ge", "lt", "le", "discriminator") and value is not None:
            result[key] = value if key in ("default", "enum") else _for_toml(value)
    return result


def _value(field: Schema) -> Schema:
    field = _for_toml(field)
    notes = {key: field.pop(key) for key in ("description", "default") if key in field}
    shorthand = [field.pop("x-shorthand")] if "x-shorthand" in field else []
    choices = [*(field["anyOf"] if set(field) == {"anyOf"} else [field]), *shorthand]
    if not any(
        "string" in one.get("type", "") and not {"enum", "const"} & set(one) for one in choices
    ):
        choices.append(_VARIABLE)
    return {**notes, **(choices[0] if len(choices) == 1 else {"anyOf": choices})}
