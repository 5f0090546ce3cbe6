"""The reference: a page for each public module of `mclib`, made from its docstrings."""

import ast
import importlib
import inspect
from pathlib import Path
from types import ModuleType

INTERNAL = {"cli", "desk", "course"}
#: What a class inherits from these is Python's to document.
FOREIGN_BASES = "object, BaseException, Exception, tuple, dict, Mapping, Generic, Protocol"


def pages(package: Path) -> dict[Path, str]:
    """Return reStructuredText by its place in the book, with the overview first."""
    names = public_modules(package)
    if not names:
        return {}
    top, *others = names
    found = {Path("reference", "index.rst"): _page(top, others)}
    for name in others:
        found[Path("reference", f"{name}.rst")] = _page(name, [])
    return found


def public_modules(package: Path) -> list[str]:
    """Name the modules whose ``__all__`` has something that the packages above them lack."""
    exports = {}
    for path in package.rglob("*.py"):
        parts = path.relative_to(package.parent).with_suffix("").parts
        if INTERNAL.isdisjoint(parts) and all(part.isidentifier() for part in parts):
            exports[".".join(parts).removesuffix(".__init__")] = _exports(path)
    public = []
    for name in sorted(exports):
        above = [exports[other] for other in exports if name.startswith(f"{other}.")]
        if exports[name].difference(*above):
            public.append(name)
    return public


def _exports(path: Path) -> set[str]:
    for statement in ast.parse(path.read_text(encoding="utf-8")).body:
        match statement:
            case ast.Assign([ast.Name("__all__")]) | ast.AnnAssign(ast.Name("__all__")):
                return set(ast.literal_eval(statement.value))
    return set()


def _page(name: str, submodules: list[str]) -> str:
    module = importlib.import_module(name)
    members = sorted(module.__all__, key=str.lower)
    defined = [member for member in members if callable(getattr(module, member))]
    constants = [member for member in members if member not in defined]
    blocks = [_heading(name, "="), f".. automodule:: {name}", _summary(defined)]
    if submodules:
        blocks.append(_heading("Modules", "-"))
        blocks.append(_summary([other.removeprefix(f"{name}.") for other in submodules]))
        blocks.append(_heading(f"In {name} itself", "-"))
    blocks += [_entry(module, member) for member in defined + constants]
    if submodules:
        blocks.append(_directive("toctree::", ":hidden:", "", *submodules))
    return "\n\n".join(blocks) + "\n"


def _entry(module: ModuleType, member: str) -> str:
    value = getattr(module, member)
    if inspect.isclass(value):
        inherited = f":inherited-members: {FOREIGN_BASES}"
        return _directive(f"autoclass:: {member}", ":members:", inherited)
    if callable(value):
        return _directive(f"autofunction:: {member}")
    return _directive(f"py:data:: {member}", f":value: {value!r}")


def _summary(names: list[str]) -> str:
    return _directive("autosummary::", ":nosignatures:", "", *names) if names else ""


def _heading(title: str, rule: str) -> str:
    return f"{title}\n{rule * len(title)}"


def _directive(opening: str, *lines: str) -> str:
    return "\n   ".join([f".. {opening}", *lines])
