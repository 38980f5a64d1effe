"""The safety rules, each with the change that breaks it and the test that must then fail.

They are listed in rules/*.toml, under the path of the file that holds each.
"""

import ast
import tomllib
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]


class BadMutation(Exception):
    """A mutation can show nothing, for the reason given."""


@dataclass(frozen=True)
class Mutation:
    """One rule, and how to remove or invert it."""

    path: str  # from the root of the tree
    rule: str  # in words
    code: str  # which the file holds exactly once
    broken: str  # what replaces it
    test: str  # a test function's name

    def apply(self, source: str) -> str:
        """Return the file's text with the rule broken. BadMutation if that cannot be done."""
        if (count := source.count(self.code)) != 1:
            raise BadMutation(f"{self.path} has its code {count} times")
        mutated = source.replace(self.code, self.broken)
        try:
            if ast.dump(ast.parse(mutated)) == ast.dump(ast.parse(source)):
                raise BadMutation("it changes nothing")
        except SyntaxError as error:
            raise BadMutation(f"it is a syntax error: {error.msg}") from error
        return mutated


def load_mutations() -> list[Mutation]:
    """Read them all, in the order of their files."""
    return [
        Mutation(path, **row)
        for file in sorted(Path(__file__).with_name("rules").glob("*.toml"))
        for path, rows in tomllib.loads(file.read_text(encoding="utf-8")).items()
        for row in rows
    ]


def find_tests(root: Path) -> dict[str, list[str]]:
    """Return pytest's ids of each test function and test class under `root`, by its name."""
    found = defaultdict(list)
    for file in sorted((root / "tests").rglob("test_*.py")):
        scopes = [(file.relative_to(root).as_posix(), ast.parse(file.read_bytes()).body)]
        for prefix, body in scopes:
            for node in body:
                if isinstance(node, ast.FunctionDef | ast.ClassDef):
                    found[node.name].append(f"{prefix}::{node.name}")
                if isinstance(node, ast.ClassDef):
                    scopes.append((f"{prefix}::{node.name}", node.body))
    return {name: ids for name, ids in found.items() if name.casefold().startswith("test")}
