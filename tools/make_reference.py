"""Write docs/reference.md and docs/reference/ from the code.

Signatures are read from the source and not from the running objects. So they keep their aliases, such as
`Array`, and come out the same on every Python and numpy.
"""

import ast
import importlib.util
import re
import textwrap
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import bpy

import splinewright
from splinewright import formats, geometry, scene

DOCS = Path(__file__).resolve().parents[1] / "docs"
WIDTH = 110
FAULTS = ("Error", "Warning")
NOTICE = "<!-- Written by `make reference`. Change the code or its docstrings, not this page. -->"
#: Each page's title, and the modules whose public names it has. The longest match wins.
TOPICS = {
    "shapes": ("Shapes and errors", "geometry geometry.formulas.parser"),
    "making": (
        "Primitives, points and formulas",
        "geometry.formulas geometry.construction.primitives geometry.construction.from_points.interpolation "
        "geometry.construction.from_points.fitting",
    ),
    "building": ("Building and trimming", "geometry.construction geometry.analysis.sectioning"),
    "solids": ("Solids", "geometry.brep"),
    "editing": ("Editing", "geometry.editing"),
    "measuring": ("Measuring", "geometry.analysis"),
    "teaching": (
        "Bases, forms and projective geometry",
        "geometry.analysis.schemes geometry.analysis.forms geometry.analysis.projective",
    ),
    "meshes": ("Meshes and motion", "geometry.meshing geometry.motion"),
    "formats": ("Files", "formats"),
    "scene": ("Objects in Blender", "scene"),
}
#: The classes that hold the defaults of a `TypedDict` of keywords.
DEFAULTS = {"PlaceOptions": [("geometry", "Travel"), ("scene.animation.settings.options", "Options")]}
SETTINGS = (
    ("Object", "splinewright", "The preview's resolution and the probe's position."),
    ("Object", "splinewright_travel", "A traveller's settings. Each of its `legs` has such settings too."),
    ("Object", "splinewright_flight", "A camera flight's stops."),
    ("Scene", "splinewright_overlays", "The overlay switches."),
)


class Definition(NamedTuple):
    """A statement, and the module in which it stands."""

    module: str
    node: ast.stmt


class Source(NamedTuple):
    package: str
    lines: list[str]
    tree: ast.Module


@cache
def source(module: str) -> Source:
    path = Path(splinewright.__file__).parent.joinpath(*module.split(".")[1:])
    package = module if path.is_dir() else module.rpartition(".")[0]
    text = (path / "__init__.py" if path.is_dir() else path.with_suffix(".py")).read_text("utf-8")
    return Source(package, text.splitlines(), ast.parse(text))


def name_of(node: ast.stmt) -> str:
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        return node.name
    if isinstance(node, ast.AnnAssign):
        return ast.unparse(node.target)
    return ast.unparse(node.targets[0]) if isinstance(node, ast.Assign) else ""


def find(module: str, name: str) -> Definition | None:
    """Where the package defines what a module calls by this name; None for what comes from outside."""
    head, _, rest = name.partition(".")
    for statement in reversed(source(module).tree.body):  # a function stands after its overloads
        for node in statement.body if isinstance(statement, ast.If) else [statement]:
            if name_of(node) == name:
                return Definition(module, node)
            for alias in node.names if isinstance(node, ast.ImportFrom) and node.level else ():
                if isinstance(node, ast.ImportFrom) and (alias.asname or alias.name) == head:
                    relative = "." * node.level + (node.module or "")
                    origin = importlib.util.resolve_name(relative, source(module).package)
                    return find(f"{origin}.{alias.name}", rest) if rest else find(origin, alias.name)
    return None


def defined(module: str, name: str) -> Definition:
    found = find(f"splinewright.{module}", name)
    if found is None:
        raise LookupError(f"{module} has no definition of {name}")
    return found


def ancestry(definition: Definition) -> list[Definition]:
    """A class after its bases, as far as they are the package's own."""
    bases = definition.node.bases if isinstance(definition.node, ast.ClassDef) else []
    found = [find(definition.module, ast.unparse(base)) for base in bases]
    return [*(older for base in found if base for older in ancestry(base)), definition]


def members(definition: Definition) -> dict[str, Definition]:
    return {
        name_of(node): Definition(owner.module, node)
        for owner in ancestry(definition)
        if isinstance(owner.node, ast.ClassDef)
        for node in owner.node.body
        if isinstance(node, ast.FunctionDef | ast.AnnAssign)
    }


def paragraphs(definition: Definition) -> list[str]:
    """The docstring; for a value, the `#:` comment above it or the comment after it."""
    node, lines = definition.node, source(definition.module).lines
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        text = ast.get_docstring(node) or ""
    else:
        above = lines[node.lineno - 2].strip()
        text = above[2:] if above.startswith("#:") else lines[node.lineno - 1].partition("  # ")[2]
    # Outside code, Markdown would take [u][v] for a link.
    text = re.sub(r"(`[^`]*`)|\](?=\[)", lambda match: match[1] or "]\\", text)
    return [" ".join(part.split()) for part in text.split("\n\n") if part.strip()]


def code(node: ast.expr) -> str:
    return ast.unparse(node).replace("'", '"').replace("np.pi", "pi").replace("np.radians", "radians")


class Writer:
    """Turns definitions into Markdown, and notes the package's own types that they mention."""

    def __init__(self) -> None:
        self.mentioned: dict[str, Definition] = {}

    def annotation(self, module: str, node: ast.expr) -> str:
        def noted(match: re.Match[str]) -> str:
            found = None if match[0].startswith('"') else find(module, match[0])
            if found is None:
                return match[0]
            if self.mentioned.setdefault(name_of(found.node), found) != found:
                raise ValueError(f"Two different types are called {match[0]}")
            return name_of(found.node)

        text = re.sub(r'(Literal\[.*?\])|"', lambda match: match[1] or "", code(node))
        return re.sub(r'"[^"]*"|[A-Za-z_][\w.]*', noted, text)

    def parameter(self, module: str, name: str, kind: ast.expr | None, default: ast.expr | None) -> str:
        text = f"{name}: {self.annotation(module, kind)}" if kind else name
        constant = find(module, default.id) if isinstance(default, ast.Name) else None
        if constant and isinstance(constant.node, ast.Assign):
            default = constant.node.value
        if isinstance(default, ast.Call) and ast.unparse(default.func) == "field":
            default = next((word.value for word in default.keywords if word.arg == "default"), None)
        return f"{text} = {code(default)}" if default else text

    def signature(self, name: str, module: str, node: ast.FunctionDef) -> str:
        given = node.args
        plain = [*given.posonlyargs, *given.args]
        defaults = [*[None] * (len(plain) - len(given.defaults)), *given.defaults]
        rows = [("", argument, default) for argument, default in zip(plain, defaults, strict=True)]
        if given.vararg or given.kwonlyargs:
            rows.append(("*", given.vararg or ast.arg(""), None))
        rows += [("", *pair) for pair in zip(given.kwonlyargs, given.kw_defaults, strict=True)]
        rows += [("**", given.kwarg, None)] if given.kwarg else []
        parts = [
            self.parameter(module, stars + argument.arg, argument.annotation, default)
            for stars, argument, default in rows
            if argument.arg not in ("self", "cls")
        ]
        returns = node.returns and node.name != "__init__" and f" -> {self.annotation(module, node.returns)}"
        return f"{name}({', '.join(parts)}){returns or ''}"

    def member(self, owner: str, definition: Definition) -> str:
        module, node = definition
        name = name_of(node)
        if isinstance(node, ast.FunctionDef):
            marks = " ".join(map(ast.unparse, node.decorator_list))
            if "property" in marks:
                text = self.parameter(module, name, node.returns, None)
            else:
                text = self.signature(f"{owner}.{name}" if "classmethod" in marks else name, module, node)
        else:
            assert isinstance(node, ast.AnnAssign)
            default = node.value
            for place in DEFAULTS.get(owner, ()):
                holder = members(defined(*place)).get(name)
                if holder and isinstance(holder.node, ast.AnnAssign):
                    definition, default = holder, holder.node.value
            text = self.parameter(module, name, node.annotation, default)
        return " — ".join([f"- `{text}`", *filter(None, [" ".join(paragraphs(definition))])])

    def listed(self, owner: str, found: dict[str, Definition]) -> str:
        return "\n".join(self.member(owner, member) for name, member in found.items() if name[0] != "_")

    def entry(self, package: str, definition: Definition) -> Iterator[str]:
        module, node = definition
        name = name_of(node)
        yield f"## {name}"
        found = members(definition)
        if isinstance(node, ast.FunctionDef):
            yield block(self.signature(f"{package}.{name}", module, node))
        elif isinstance(node, ast.Assign):
            yield block(f"{package}.{name} = {self.annotation(module, node.value)}")
        elif isinstance(node, ast.ClassDef):
            start, bases = found.get("__init__"), ", ".join(map(code, node.bases))
            if start and isinstance(start.node, ast.FunctionDef) and not name.endswith(FAULTS):
                yield block(self.signature(f"{package}.{name}", start.module, start.node))
            else:
                yield block(f"class {package}.{name}({bases})".removesuffix("()"))
        yield from map(wrapped, paragraphs(definition))
        shared = members(defined("geometry.shapes.net", "ControlNet"))
        if name == "Shape":
            yield "Every shape has these members."
            yield self.listed(name, shared)
        yield self.listed(name, {key: value for key, value in found.items() if shared.get(key) != value})

    def types(self, public: set[str]) -> Iterator[str]:
        """Describing one type may mention another, so this goes on until none is left."""
        aliases, classes = {}, {}
        while waiting := sorted(self.mentioned.keys() - public - aliases.keys() - classes.keys()):
            name, definition = waiting[0], self.mentioned[waiting[0]]
            module, node = definition
            if isinstance(node, ast.ClassDef):
                bases = [self.annotation(module, base) for base in node.bases]
                fields = [own for own in node.body if isinstance(own, ast.AnnAssign)]
                more = [f"It also has all of `{base}`." for base in bases if base in self.mentioned]
                classes[name] = [
                    f"### {name}",
                    wrapped(" ".join(paragraphs(definition) + more)),
                    self.listed(name, {name_of(own): Definition(module, own) for own in fields}),
                ]
            elif isinstance(node, ast.Assign | ast.AnnAssign) and node.value:
                if isinstance(node.value, ast.Call):  # a TypeVar
                    bound = [self.annotation(module, word.value) for word in node.value.keywords]
                    meaning = f"Any one of `{bound[0]}`, the same throughout a call" if bound else "Any type"
                else:
                    meaning = f"`{self.annotation(module, node.value)}`"
                aliases[name] = row(f"`{name}`", meaning, " ".join(paragraphs(definition)))
        yield "\n".join(["| Name | Stands for | |", "|---|---|---|", *map(aliases.get, sorted(aliases))])
        for name in sorted(classes):
            yield from classes[name]


def wrapped(text: str) -> str:
    # A line that began with a sign or a number would start a list.
    glued = re.sub(r" (?=[-+*>=#]|\d+[.)])", "\0", text)
    return textwrap.fill(glued, WIDTH, break_long_words=False, break_on_hyphens=False).replace("\0", " ")


def block(signature: str) -> str:
    """Lines break between parameters only."""
    lines = [""]
    for part in re.split(r"(?<=,) (?=\*|\w+: )", signature):
        if lines[-1] and len(lines[-1]) + len(part) >= WIDTH:
            lines.append("   ")
        lines[-1] += f" {part}" if lines[-1] else part
    return "\n".join(["```text", *lines, "```"])


def row(*cells: str) -> str:
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


def page(title: str, parts: Iterable[str]) -> str:
    return "\n\n".join(filter(None, [f"# {title}", NOTICE, *parts])) + "\n"


def setting(prop: bpy.types.Property) -> str:
    """A property with its default. That of a choice comes first, and the other choices after it."""
    name = prop.identifier
    if prop.type == "ENUM":
        others = [item.identifier for item in prop.enum_items if item.identifier != prop.default]
        return f'`{name}="{prop.default}"` (or {", ".join(others)})' if others else f"`{name}` (a choice)"
    if prop.type == "STRING":
        return f'`{name}="{prop.default}"`'
    if prop.type == "POINTER":
        return f"`{name}` ({'an object' if prop.fixed_type.identifier == 'Object' else 'a dict'})"
    if prop.type == "COLLECTION":
        inner = [f"`{own.identifier}`" for own in prop.fixed_type.properties[1:] if name != "legs"]
        inner = inner[1:] or inner  # every item has a name, which matters only if it has nothing else
        return f"`{name}` (a list{', each with ' if inner else ''}{', '.join(inner)})"
    values = prop.default_array if prop.is_array else [prop.default]
    text = ", ".join(f"{value:.6g}" if prop.type == "FLOAT" else str(value) for value in values)
    return f"`{name}=({text})`" if prop.is_array else f"`{name}={text}`"


def settings(owner: bpy.types.Struct, without: str = "") -> str:
    return " ".join(
        setting(prop) for prop in owner.properties if prop.identifier not in ("rna_type", without)
    )


def operators() -> Iterator[str]:
    yield wrapped(
        "All are `bpy.ops.splinewright.*`. These are the defaults that a script gets; a button may start "
        "with others. A tolerance of 0 picks one that suits the size; on a traveller it keeps every key. A "
        "live result keeps its operator's properties in `obj.splinewright_build`, under the operator's name."
    )
    kinds = {name: getattr(bpy.ops.splinewright, name).get_rna_type() for name in dir(bpy.ops.splinewright)}
    rows = [row(f"`{name}`", kinds[name].description, settings(kinds[name])) for name in sorted(kinds)]
    yield "\n".join(["| Operator | Does | Properties |", "|---|---|---|", *rows])
    for owner, name, meaning in SETTINGS:
        yield f"## {owner}.{name}"
        yield meaning
        yield settings(getattr(bpy.types, owner).bl_rna.properties[name].fixed_type, "name")


def topic_of(module: str) -> str:
    return max(
        (len(prefix), topic)
        for topic, (_, prefixes) in TOPICS.items()
        for prefix in prefixes.split()
        if f"{module}.".startswith(f"splinewright.{prefix}.")
    )[1]


def pages() -> dict[str, str]:
    """The text of each page, by its path within docs. The add-on must be registered."""
    writer, made, rows = Writer(), {}, []
    public = [
        (package, defined(package, name))
        for package, module in (("geometry", geometry), ("formats", formats), ("scene", scene))
        for name in sorted(module.__all__, key=lambda name: (name != "Shape", name.endswith(FAULTS), name))
    ]
    for topic, (title, _) in TOPICS.items():
        chosen = [(package, found) for package, found in public if topic_of(found.module) == topic]
        path, names = f"reference/{topic}.md", [name_of(found.node) for _, found in chosen]
        parts = [part for entry in chosen for part in writer.entry(*entry)]
        made[path] = page(title, ["The [index](../reference.md#types) explains the types.", *parts])
        links = " ".join(f"[`{name}`]({path}#{name.lower()})" for name in names)
        rows.append(row(f"[{title}]({path})", f"`{chosen[0][0]}`", links))
    made["reference/operators.md"] = page("Operators and properties", operators())
    rows.append(row("[Operators and properties](reference/operators.md)", "`bpy`", ""))
    made["reference.md"] = page(
        "Reference",
        [
            "Every public name. [Scripting](scripting.md) shows them in use.",
            "\n".join(["| Page | In | Names |", "|---|---|---|", *rows]),
            "## Types",
            "These names only describe arguments and results. Scripts do not import them.",
            *writer.types({name_of(found.node) for _, found in public}),
        ],
    )
    return made


if __name__ == "__main__":
    splinewright.register()
    written = pages()
    (DOCS / "reference").mkdir(exist_ok=True)
    for old in (DOCS / "reference").glob("*.md"):
        old.unlink()
    for place, content in written.items():
        (DOCS / place).write_text(content, "utf-8", newline="\n")
