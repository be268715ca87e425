"""The package's promises about its own shape: its public names, their signatures, and its layers."""

import ast
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import mmeam_sym as mm

SOURCE = Path(mm.__file__).parent
PROMISED = Path(__file__).with_name("public_interface.txt")
LAYERS = [
    ["errors", "limits", "traversal", "inputs"],
    ["numerics"],
    ["algebra", "law"],
    ["univariate"],
    ["multivariate"],
    ["measures"],
    ["checking", "fitting", "formats"],
    ["papers"],
    ["cli", "__main__"],
]


def public_members():
    """Each public name, and each public member of a class, under the first public class that has it."""
    for name in sorted(mm.__all__):
        value = getattr(mm, name)
        yield name, value
        if inspect.isclass(value):
            parents = [base for base in value.__mro__[1:] if base.__name__ in mm.__all__ or base is ValueError]
            for member in dir(value):
                if not member.startswith("_") and not any(hasattr(base, member) for base in [*parents, Warning]):
                    yield f"{name}.{member}", getattr(value, member)


def described(name, value):
    if not callable(value) or (inspect.isclass(value) and issubclass(value, BaseException)):
        return name
    signature = inspect.signature(value)
    bare = [parameter.replace(annotation=parameter.empty) for parameter in signature.parameters.values()]
    return f"{name}{signature.replace(parameters=bare, return_annotation=signature.empty)}"


def test_the_public_interface_is_the_promised_one():
    """A line may be added to the file, and an optional argument to a line. Nothing in it may be taken away."""
    assert [described(*member) for member in public_members()] == PROMISED.read_text("utf-8").splitlines()


@pytest.mark.parametrize("name", mm.__all__)
def test_a_public_name_has_a_docstring_and_a_function_has_an_example(name):
    value = getattr(mm, name)
    assert value.__doc__
    assert inspect.isclass(value) or ">>>" in value.__doc__


def test_the_api_reference_lists_every_public_name():
    page = (Path(__file__).parents[1] / "docs" / "api.md").read_text("utf-8")
    assert sorted(re.findall(r"^::: mmeam_sym\.(\w+)$", page, re.MULTILINE)) == sorted(mm.__all__)


def test_imports_point_down_the_layers():
    level = {package: place for place, packages in enumerate(LAYERS) for package in packages}
    upward = []
    for path in SOURCE.rglob("*.py"):
        own = path.relative_to(SOURCE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            is_own = isinstance(node, ast.ImportFrom) and (node.module or "").startswith("mmeam_sym.")
            if is_own and level[node.module.split(".")[1]] > level[own]:
                upward.append(f"{path.relative_to(SOURCE)} imports {node.module}")
    assert not upward


@pytest.mark.parametrize("name", ["Exponential", "Lomax", "evaluate", "parse", "Sarmanov"])
def test_any_name_can_be_the_first_one_used(name):
    subprocess.run([sys.executable, "-c", f"from mmeam_sym import {name}"], check=True)
