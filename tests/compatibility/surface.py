"""Prints, as JSON, what programs can rely on in the code that it runs on.

`offers` may only grow from release to release, and `demands` may not grow for what was offered.
The library's signatures are compared by griffe instead.
"""

import inspect
import json
import os
import re
from pathlib import Path

import click


def commands(command, path, offers, demands):
    offers.add(path)
    arguments = [each for each in command.params if isinstance(each, click.Argument)]
    for each in command.params:
        is_argument = each in arguments
        names = [f"argument {arguments.index(each)}"] if is_argument else each.opts
        for name in [*names, *each.secondary_opts]:
            takes = "flag" if getattr(each, "is_flag", False) else "value"
            offers.add(f"{path} {name} ({takes})")
            if each.multiple or each.nargs < 0:
                offers.add(f"{path} {name} repeated")
            offers.update(f"{path} {name}={c}" for c in getattr(each.type, "choices", ()))
        if each.required:
            demands.add((path, names[0]))
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            commands(command.get_command(context, name), f"{path} {name}", offers, demands)


def routes(patterns, prefix=""):
    for each in patterns:
        whole = prefix + re.sub(r"\?P<\w+>|(?<=<)(\w+:)?\w+(?=>)", "", str(each.pattern))
        if hasattr(each, "url_patterns"):
            yield from routes(each.url_patterns, whole)
        elif not whole.startswith("admin/"):
            yield f"route /{whole}"


def keys(schema, components, path="", seen=()):
    """Each key that a JSON schema allows, with its type or choices, and whether it is required."""
    if reference := schema.get("$ref"):
        if reference not in seen:
            named = components[reference.rpartition("/")[2]]
            yield from keys(named, components, path, (*seen, reference))
        return
    for word in ("allOf", "oneOf", "anyOf"):
        for part in schema.get(word, ()):
            yield from keys(part, components, path, seen)
    if "type" in schema:
        yield f"{path}: {schema['type']}", False
    yield from ((f"{path} = {choice}", False) for choice in schema.get("enum", ()))
    if "items" in schema:
        yield from keys(schema["items"], components, f"{path}[]", seen)
    for name, part in schema.get("properties", {}).items():
        yield f"{path}.{name}", not path and name in schema.get("required", ())
        yield from keys(part, components, f"{path}.{name}", seen)


def operations(offers, demands):
    from drf_spectacular.generators import SchemaGenerator

    schema = SchemaGenerator().get_schema(public=True)
    components = schema["components"]["schemas"]
    for path, methods in schema["paths"].items():
        for method, operation in methods.items():
            call = f"{method.upper()} {path}"
            offers.add(call)
            for each in operation.get("parameters", ()):
                found = keys(each.get("schema", {}), components, each["name"])
                offers.update(f"{call} ?{key}" for key, _ in found)
                if each.get("required"):
                    demands.add((call, f"?{each['name']}"))
            bodies = {"takes": operation.get("requestBody", {}), **operation["responses"]}
            for what, body in bodies.items():
                for media, content in body.get("content", {}).items():
                    for key, required in keys(content.get("schema", {}), components):
                        offers.add(f"{call} {what} {media} {key}")
                        if required and what == "takes":
                            demands.add((call, key))


def settings(root):
    """The environment's variables, as the source names them."""
    for package in ("processing", "portal", "alerts"):
        for path in (root / package).rglob("*.py"):
            text = path.read_text()
            yield from re.findall(r'"(IONOWATCH_\w+|DATABASE_URL|BROKER_URL|SECRET_KEY)"', text)
            read = re.findall(r'\b_(?:text|number|choice|flag|words)\(\s*"([A-Z0-9_]+)"', text)
            yield from (f"IONOWATCH_{name}" for name in read)


def jobs(offers, demands):
    """A queued job is stored by name, with its arguments in order."""
    from portal.core.jobs import JOB_TYPES

    for name, kind in JOB_TYPES.items():
        offers.add(job := f"job {name}")
        for index, each in enumerate(inspect.signature(kind.function).parameters.values()):
            offers.add(f"{job} argument {index}")
            if each.default is each.empty:
                demands.add((job, f"argument {index}"))


def describe():
    import django
    from django.urls import get_resolver

    import processing
    from portal.cli import ionowatch

    os.environ["DJANGO_SETTINGS_MODULE"] = "portal.settings"
    django.setup()
    offers, demands = {f"processing.{name}" for name in processing.__all__}, set()
    commands(ionowatch, "ionowatch", offers, demands)
    offers.update(routes(get_resolver().url_patterns))
    operations(offers, demands)
    offers.update(f"setting {name}" for name in settings(Path(processing.__file__).parents[1]))
    jobs(offers, demands)
    return {"offers": sorted(offers), "demands": sorted(map(list, demands))}


if __name__ == "__main__":
    print(json.dumps(describe()))
