"""The public names of a checkout, and the arguments that they take, as lines of text.

`python tests/support/released_names.py CHECKOUT > tests/released/COMMIT.txt` records a release.
Never change a recorded list.
"""

import ast
import inspect
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name

PACKAGES = ("models", "settlement", "stream", "backoffice", "trueup")


def parameters(function):
    if hasattr(function, "model_rebuild"):
        function.model_rebuild()  # A model has no signature of its own until it is first used.
    return [each for each in inspect.signature(function).parameters.values() if each.name != "self"]


def arguments(function):
    """As in a signature, with `=` for a default."""
    names = []
    for each in parameters(function):
        if each.kind is each.KEYWORD_ONLY and not any(name.startswith("*") for name in names):
            names.append("*")
        stars = {each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}.get(each.kind, "")
        names.append(stars + each.name + ("" if each.default is each.empty else "="))
    return ", ".join(names)


def names_in(body, module, owner=""):
    """The source says which names a module defines, and the imported module how they are called."""
    for node in body:
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef) and not node.name.startswith("_"):
            name = owner + node.name
            with suppress(TypeError, ValueError):  # a property, or a class that is built in
                name += f"({arguments(resolve_name(f'{module}:{name}'))})"
            yield name
            if isinstance(node, ast.ClassDef):
                yield from names_in(node.body, module, f"{node.name}.")
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            names = [each.id for target in targets for each in ast.walk(target) if isinstance(each, ast.Name)]
            if names == ["__all__"]:
                yield from ast.literal_eval(node.value)
            field = ":" if owner and isinstance(node, ast.AnnAssign) else ""
            yield from (owner + name + field for name in names if not name.startswith("_"))


def public_names(checkout):
    sys.path[0] = str(checkout)
    for path in sorted(path for package in PACKAGES for path in (checkout / package).rglob("*.py")):
        module = ".".join(path.relative_to(checkout).with_suffix("").parts).removesuffix(".__init__")
        if path.stem != "__main__":
            assert Path(import_module(module).__file__) == path
            yield module
            yield from (f"{module} {name}" for name in names_in(ast.parse(path.read_text()).body, module))


if __name__ == "__main__":
    print(*public_names(Path(sys.argv[1]).resolve()), sep="\n")
