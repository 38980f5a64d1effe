"""Every argument of a release still parses as it did. Add a file for each release; edit none."""

import json
from pathlib import Path

import pytest

from bci_online.cli import main
from tests.released.parsers import arguments


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).parent.glob("flags_*.json")), ids=lambda p: p.stem
)
def test_every_released_argument_stands(path):
    released, now = json.loads(path.read_text()), arguments()
    assert not released.keys() - now.keys()
    for name, was in released.items():
        assert now[name]["nargs"] == was["nargs"], name
        if name != "demo --trials":  # its default now depends on --headless: see the next test
            assert now[name]["default"] == was["default"], name
        assert now[name]["required"] <= was["required"], name
        if now[name]["choices"]:
            assert was["choices"] and set(was["choices"]) <= set(now[name]["choices"]), name


def test_the_headless_demo_keeps_its_twelve_trials(monkeypatch):
    requests = []
    monkeypatch.setattr("bci_online.cli.demo.front_end", lambda headless: requests.append)
    assert main(["demo", "--headless"]) == 0
    assert requests[0].choices == {"trials": 12}


def test_no_released_command_requires_anything_new():
    released = json.loads((Path(__file__).parent / "flags_0.1.0.json").read_text())

    def command(name):
        return name.split(" -")[0].split(" argument")[0]

    commands = set(map(command, released))
    new = {name: now for name, now in arguments().items() if name not in released}
    assert not [name for name, now in new.items() if now["required"] and command(name) in commands]
