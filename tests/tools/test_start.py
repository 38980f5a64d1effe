import re
import subprocess
import sys
import tomllib
import venv

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from bci_online import cli
from calibration_free.errors import TorchNeeded
from tools import start

SYSTEMS = [("linux", "x86_64"), ("win32", "AMD64"), ("darwin", "arm64"), ("darwin", "x86_64")]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(start, "VENV", tmp_path / ".venv")
    return start.VENV


def applying(lines, system, machine, python="3.11"):
    place = {"sys_platform": system, "platform_machine": machine, "python_version": python}
    place["python_full_version"] = f"{python}.0"
    wanted = [Requirement(line) for line in lines if not line.startswith("#")]
    return [one for one in wanted if not one.marker or one.marker.evaluate(place)]


@pytest.mark.parametrize("system", SYSTEMS)
@pytest.mark.parametrize("lock", ["application", "development"])
def test_the_lock_holds_every_dependency_but_torch(lock, system):
    lines = (start.LOCKS / f"{lock}.txt").read_text().splitlines()
    locked = {one.name: next(iter(one.specifier)).version for one in applying(lines, *system)}
    assert "torch" not in locked
    for wanted in applying(start.requirements(lock == "development"), *system):
        assert locked[canonicalize_name(wanted.name)] in wanted.specifier, "run tools.lock"


def test_pip_brings_torch_wherever_it_has_a_wheel():
    project = tomllib.loads((start.ROOT / "pyproject.toml").read_text())["project"]
    torch = [line for line in project["dependencies"] if line.startswith("torch")]
    assert [len(applying(torch, *system)) for system in SYSTEMS] == [1, 1, 1, 0]
    assert not applying(torch, "linux", "x86_64", "3.15")
    assert f"{start.TORCH}+cpu" in Requirement(torch[0]).specifier


def test_an_environment_without_pip_or_python_is_rebuilt(folder):
    venv.create(folder, with_pip=False, symlinks=sys.platform != "win32")
    (folder / "installed-application.txt").write_text("")
    assert start.environment_version() is None
    start.ensure_environment()
    assert start.environment_version() == sys.version_info[:2]
    assert not list(folder.glob("installed*"))
    start.python().unlink()
    assert start.environment_version() is None


@pytest.mark.parametrize(
    ("version", "installed", "kept"),
    [((3, 10), True, False), ((3, 99), False, False), ((3, 99), True, True)],
)
def test_another_python_s_environment_stays_only_if_it_works(
    folder, monkeypatch, version, installed, kept
):
    folder.mkdir()
    if installed:
        (folder / "installed-application.txt").write_text("")
    made = []

    def make(command, **_):
        made.append(command)
        return subprocess.CompletedProcess(command, 0)

    monkeypatch.setattr(start, "environment_version", lambda: version)
    monkeypatch.setattr(subprocess, "run", make)
    start.ensure_environment()
    assert bool(made) != kept


def test_a_python_that_cannot_make_an_environment_names_the_package(folder, monkeypatch):
    failed = subprocess.CompletedProcess([], 1, "ensurepip is not\navailable", "")
    monkeypatch.setattr(subprocess, "run", lambda *_, **__: failed)
    with pytest.raises(SystemExit, match="apt install python3-venv"):
        start.ensure_environment()


def test_a_failed_installation_tries_other_versions_and_leaves_no_stamp(folder, monkeypatch):
    folder.mkdir()
    calls = []
    monkeypatch.setattr(start, "pip_install", lambda *a, **_: calls.append(a) or "ERROR: none")
    with pytest.raises(SystemExit, match="ERROR: none"):
        start.install()
    assert "-r" in calls[0] and any(line.startswith("numpy>=") for line in calls[1])
    assert not list(folder.iterdir())


def test_a_command_that_needs_torch_installs_it_and_runs_again(monkeypatch, capsys):
    steps = []

    def train(args):
        steps.append("train")
        if "torch" not in steps:
            raise TorchNeeded("Training sisae")

    def run(*arguments, **variables):
        with monkeypatch.context() as patch:
            for name, value in variables.items():
                patch.setenv(name, value)
            return cli.main(arguments[2:])

    monkeypatch.setattr("bci_online.cli.models.run", train)
    assert cli.main(["models"]) == 1
    assert re.fullmatch(r".*needs PyTorch.* torch\n", capsys.readouterr().err)
    for name in ("ensure_environment", "install"):
        monkeypatch.setattr(start, name, lambda **_: None)
    monkeypatch.setattr(start, "install_torch", lambda: steps.append("torch"))
    monkeypatch.setattr(start, "run", run)
    assert start.main(["models"]) == 0
    assert steps == ["train", "train", "torch", "train"]
