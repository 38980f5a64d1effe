"""Install bci-online into .venv if need be, then run it.

python tools/start.py demo      any bci-online command; none opens the application
python tools/start.py test      the test suite; further arguments go to pytest
python tools/start.py install   install the maintainers' tools and PyTorch, and stop
python tools/start.py torch     install PyTorch, and stop

PyTorch is large and only training and EEGNet need it, so it is left out until a command asks.
This file runs on whatever Python the user has, and so imports only the standard library.
"""

from __future__ import annotations

import hashlib
import os
import re
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
LOCKS = ROOT / "tools" / "locks"
OLDEST_PYTHON = (3, 11)
TORCH = "2.13.0"
TORCH_CPU_BUILDS = "https://download.pytorch.org/whl/cpu"
TORCH_EXIT = 86  # with which a command says that it needs PyTorch
_PROBE = "import sys, pip; print(*sys.version_info[:2])"
# Compiles the modules and the filters, for which the first window would else stand idle.
_REHEARSAL = """
import bci_online.session.controller, numpy, scipy.linalg, scipy.optimize
from calibration_free import StreamDecoder, load_model
noise = numpy.random.default_rng(0).normal(0, 10, (1000, 3))
StreamDecoder(load_model(), ("C3", "Cz", "C4"), 250, effort=True).push(noise)
"""
_RETRY = "Check the internet connection and the free disk space, then run this again."


def python() -> Path:
    """Return the interpreter inside .venv."""
    return VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def environment_version() -> tuple[int, ...] | None:
    """Return .venv's Python version, such as (3, 11); None if it does not start or has no pip."""
    try:
        probe = subprocess.run([python(), "-I", "-c", _PROBE], capture_output=True, timeout=120)
        return None if probe.returncode else tuple(map(int, probe.stdout.split()[-2:]))
    except (OSError, ValueError, subprocess.TimeoutExpired):
        return None


def ensure_environment() -> None:
    """Make .venv, or make it anew if it is broken. It holds no user's data, so none is lost."""
    version = environment_version()
    # An installation that never succeeded may have failed for its Python's sake.
    proven = any(VENV.glob("installed*.txt"))
    if version and version >= OLDEST_PYTHON and (proven or version == sys.version_info[:2]):
        return
    print(f"{'Rebuilding' if VENV.exists() else 'Making'} {VENV}", flush=True)
    base = getattr(sys, "_base_executable", sys.executable)  # never the one being replaced
    made = subprocess.run(
        [base, "-m", "venv", "--clear", VENV], capture_output=True, text=True, errors="replace"
    )
    if made.returncode or not environment_version():
        said = (made.stdout + made.stderr).strip()
        if "ensurepip" in said:
            sys.exit(
                "This Python cannot make an environment. "
                "Install that part (Debian and Ubuntu: sudo apt install python3-venv)."
            )
        cause = said.splitlines()[-1] if said else "no reason given"
        sys.exit(f"Cannot make {VENV} ({cause}). Delete it, or use a folder that you may write to.")


def pip_install(*arguments: str | Path, expected: int = 0) -> str | None:
    """Run pip with a line for each package, of `expected`. Return its errors; None on success."""
    # Compiling every module would double the wait, and most are never imported.
    options = ("--no-compile", "--disable-pip-version-check", "--no-input", "--progress-bar=off")
    command = [python(), "-u", "-m", "pip", "install", *options, *arguments]
    said, count = [], 0
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace"
    ) as process:
        for line in process.stdout or ():
            said.append(line.rstrip())
            fetched = re.match(r"(?:Collecting |Processing .*[/\\](?=\S+\.whl))(\w[\w.-]*)", line)
            if fetched:
                count += 1
                total = f" of about {max(count, expected)}" if expected else ""
                name = re.split(r"-\d", fetched[1])[0]
                print(f"  Fetching {count}{total}: {name}", flush=True)
            elif line.startswith("Installing collected packages") and count:
                print("  Unpacking...", flush=True)
    if process.returncode == 0:
        return None
    return "\n".join([line for line in said if line.startswith("ERROR")] or said[-10:])


def _project() -> dict[str, Any]:
    import tomllib  # here, since an old Python has none and must live to say so

    return tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def requirements(development: bool) -> list[str]:
    """Return pyproject.toml's version ranges, without PyTorch."""
    project = _project()
    wanted = project["dependencies"] + project["optional-dependencies"]["dev"] * development
    return [line for line in wanted if not line.startswith("torch")]


def install(development: bool = False) -> None:
    """Install the locked versions and this checkout, unless just these are already there."""
    lock = LOCKS / ("development.txt" if development else "application.txt")
    # With the folder's path, since a moved checkout must be linked again.
    state = lock.read_bytes() + (ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)
    wanted, stamp = hashlib.sha256(state).hexdigest(), VENV / f"installed-{lock.stem}.txt"
    if stamp.exists() and stamp.read_text() == wanted:
        return
    print("Installing bci-online. This takes about a minute, once.", flush=True)
    began = time.monotonic()
    packages = set(re.findall(r"^[\w.-]+(?===)", lock.read_text(), re.MULTILINE))
    wheels = "--only-binary=:all:"
    errors = pip_install(wheels, "--no-deps", "-r", lock, expected=len(packages))
    if errors:
        print("The tested versions cannot be had here. Looking for others that fit.", flush=True)
        errors = pip_install(wheels, *requirements(development))
    errors = errors or pip_install("--no-deps", "-e", ROOT)
    if errors:
        sys.exit(f"{errors}\nThe installation failed. {_RETRY} Python 3.11 to 3.14 fit best.")
    print("  Preparing the first start...", flush=True)
    run("-c", _REHEARSAL)
    stamp.write_text(wanted)
    print(f"Installed in {time.monotonic() - began:.0f} s.", flush=True)


def install_torch() -> None:
    """Add PyTorch if it is missing: the CPU build where there is one, which is 3 GB smaller."""
    if run("-I", "-c", "import importlib.util as u, sys; sys.exit(not u.find_spec('torch'))") == 0:
        return
    print("Installing PyTorch (about 800 MB), once.", flush=True)
    if sys.platform == "linux":  # elsewhere the usual build has no CUDA
        cpu_build = f"torch=={TORCH}+cpu"
        if pip_install(cpu_build) is None:  # from the site's own mirror or folder
            return
        if pip_install(cpu_build, "--retries=1", "--index-url", TORCH_CPU_BUILDS) is None:
            return
        print("No CPU build can be had, so this takes the usual one, of about 3 GB.", flush=True)
    (usual,) = (line for line in _project()["dependencies"] if line.startswith("torch"))
    if errors := pip_install("--only-binary=:all:", usual.partition(";")[0]):
        sys.exit(
            f"{errors}\nPyTorch could not be installed; there is none for Intel Macs. {_RETRY} "
            "Everything but EEGNet and the training of sisae and ae-fbcsp works without it."
        )


def run(*arguments: str | Path, cwd: Path | None = None, **variables: str) -> int:
    """Run .venv's Python to its end, and return its exit code."""
    environment = os.environ | variables
    # pip compiled nothing, so without its cache every start would compile NumPy and SciPy anew.
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    with subprocess.Popen([python(), *arguments], cwd=cwd, env=environment) as child:
        while True:
            try:
                return child.wait()
            except KeyboardInterrupt:  # the child has it too, and is closing its recording
                continue


def main(arguments: list[str]) -> int:
    """Install what the command needs, run it, and return its exit code."""
    if sys.version_info < OLDEST_PYTHON:
        sys.exit("bci-online needs Python 3.11 or newer: install it from python.org.")
    command = arguments[0] if arguments else ""
    ensure_environment()
    install(development=command in ("install", "test"))
    if command in ("install", "test", "torch"):
        install_torch()
        return run("-m", "pytest", "-n", "2", *arguments[1:], cwd=ROOT) if command == "test" else 0
    code = run("-m", "bci_online", *arguments, BCI_ONLINE_TORCH_EXIT=str(TORCH_EXIT))
    if code == TORCH_EXIT:
        install_torch()
        code = run("-m", "bci_online", *arguments)
    return code


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit("The installation was interrupted. Run this again to finish it.")
