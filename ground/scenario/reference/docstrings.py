"""Reads the strings that follow the schema's fields and aliases from its source, since Python does not keep them."""

import ast
import inspect
import itertools
import sys
from functools import cache


def _following(body: list[ast.stmt]) -> dict[str, str]:
    """The string after each assignment, by the name that is assigned."""
    found = {}
    for statement, after in itertools.pairwise(body):
        match statement, after:
            case (
                ast.AnnAssign(target=ast.Name(name)) | ast.Assign(targets=[ast.Name(name)]),
                ast.Expr(ast.Constant(str(text))),
            ):
                found[name] = inspect.cleandoc(text)
    return found


@cache
def _source(module: str) -> list[ast.stmt]:
    return ast.parse(inspect.getsource(sys.modules[module])).body


def of_alias(module: str, name: str) -> str:
    return _following(_source(module))[name]


def of_class(model: type) -> str:
    return inspect.cleandoc(model.__doc__ or "")


def of_field(model: type, key: str) -> str:
    """The field's own string, or else that of the alias which is its type, or else a base class's. Empty if none."""
    for owner in model.__mro__[:-1]:
        module = _source(owner.__module__)
        for body in (each.body for each in module if isinstance(each, ast.ClassDef) and each.name == owner.__name__):
            types = {ast.unparse(each.target): each.annotation for each in body if isinstance(each, ast.AnnAssign)}
            if key in types and (text := _following(body).get(key) or _following(module).get(ast.unparse(types[key]))):
                return text
    return ""
