"""Runs tests in a copy of the tree, with or without a mutation, each time in a new process."""

import gc
import json
import multiprocessing
import os
import re
import shutil
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tools.mutate.mutation import BadMutation, Mutation

_COPIED = ("bci_online", "calibration_free", "hardware_profiles", "models", "tests", "tools")
# Importing these takes longer than most tests, so where processes can fork it is done once.
_PRELOADED = ["pytest", "hypothesis", "scipy.signal", "scipy.stats", "numba", "PyQt6.QtWidgets"]
_DID_NOT_RUN = re.compile(r"\b(Syntax|Indentation|Import|ModuleNotFound|Name|UnboundLocal)Error\b")


@dataclass(eq=False)  # pytest hashes its plugins
class Outcome:
    """What pytest reported. It is also the plugin that gathers this."""

    passed: list[str] = field(default_factory=list)  # ids
    failed: dict[str, str] = field(default_factory=dict)  # the message, by id
    broken: dict[str, str] = field(default_factory=dict)  # those that could not be run at all

    def pytest_collectreport(self, report: Any) -> None:
        """Take the result of importing a test file."""
        if report.failed:
            self.broken[report.nodeid] = _gist(report)

    def pytest_runtest_logreport(self, report: Any) -> None:
        """Take the result of a test's setup, call or teardown."""
        if report.when == "call" and report.passed:
            self.passed.append(report.nodeid)
        elif report.when == "call" and report.failed:
            ran = not _DID_NOT_RUN.search(_errors(report))
            (self.failed if ran else self.broken)[report.nodeid] = _gist(report)
        elif report.failed and report.nodeid not in self.failed:
            self.broken[report.nodeid] = _gist(report)

    def problem(self, test: str) -> str:
        """Say why the test of this id did not pass with all its parameters; "" if it did."""
        for name, message in (self.failed | self.broken).items():
            if name.partition("[")[0] in (test, test.partition("::")[0]):
                return message or "it failed"
        return "" if any(name.partition("[")[0] == test for name in self.passed) else "it never ran"


def _errors(report: Any) -> str:
    return "\n".join(re.findall(r"^E +(.*)", report.longreprtext, re.MULTILINE))


def _gist(report: Any) -> str:
    return (_errors(report) or report.longreprtext).partition("\n")[0][:100]


class TreeCopy:
    """A copy of the tree at `root`, made in `folder`. Use it from one thread at a time."""

    def __init__(self, root: Path, folder: Path) -> None:
        self.folder = folder
        for name in filter(lambda name: (root / name).exists(), _COPIED):
            shutil.copytree(root / name, folder / name)
        shutil.copy(root / "pyproject.toml", folder)

    def run(self, tests: Sequence[str], *options: str) -> Outcome:
        """Run the tests of these ids. BadMutation if the process dies."""
        can_fork = "forkserver" in multiprocessing.get_all_start_methods()
        context: Any = multiprocessing.get_context("forkserver" if can_fork else "spawn")
        if can_fork:
            context.set_forkserver_preload(_PRELOADED)
        report = self.folder / "outcome.json"
        report.unlink(missing_ok=True)
        process = context.Process(target=_run_pytest, args=(report, [*tests, *options]))
        process.start()
        process.join()
        if not report.exists():
            raise BadMutation(f"pytest died, with the code {process.exitcode}")
        return Outcome(**json.loads(report.read_text()))

    def try_out(self, mutation: Mutation, test: str) -> str | None:
        """Return how the test of this id fails with the rule broken; None if it still passes.

        Raises:
            BadMutation: if the mutation does not apply, or keeps the test from running.
        """
        file = self.folder / mutation.path
        original = file.read_text(encoding="utf-8")
        _rewrite(file, mutation.apply(original))
        try:
            outcome = self.run([test], "--exitfirst")
        finally:
            _rewrite(file, original)
        if outcome.broken or not (outcome.failed or outcome.passed):
            raise BadMutation(f"its test did not run: {next(iter(outcome.broken.values()), '')}")
        return next(iter(outcome.failed.values()), None)


def _rewrite(file: Path, text: str) -> None:
    file.write_text(text, encoding="utf-8")
    for compiled in file.parent.glob(f"__pycache__/{file.stem}.*.pyc"):  # dated only to a second
        compiled.unlink()


def _run_pytest(report: Path, arguments: list[str]) -> None:
    import pytest

    gc.freeze()  # pytest would search all that was preloaded for garbage, several times
    os.chdir(report.parent)
    os.environ["PYTHONPATH"] = str(report.parent)  # for the commands that tests start
    sys.path.insert(0, str(report.parent))
    sys.dont_write_bytecode = False  # else each mutation would compile the whole tree
    with report.with_suffix(".log").open("w") as log:
        for output in (1, 2):
            os.dup2(log.fileno(), output)
    outcome = Outcome()
    pytest.main([*arguments, "--tb=short", "-p", "no:cacheprovider"], [outcome])
    report.write_text(json.dumps(vars(outcome)))
    os._exit(0)  # a broken rule may leave a thread waiting for ever
