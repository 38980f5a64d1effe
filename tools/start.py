"""Install bci-online into .venv if need be, then run it.

python tools/start.py demo      any bci-online command; none opens the application
python tools/start.py test      the test suite; further arguments go to pytest
python tools/start.py install   install the maintainers' tools and stop
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def install(extra: str) -> None:
    """Run pip unless this pyproject.toml is already installed."""
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes()).hexdigest()
    stamp = VENV / f"installed{extra}.txt"
    if stamp.exists() and stamp.read_text() == wanted:
        return
    print("Installing bci-online. The first time takes a few minutes.", flush=True)
    if not PYTHON.exists():
        venv.create(VENV, with_pip=True)
    if subprocess.call([PYTHON, "-m", "pip", "install", "-q", "-e", f".{extra}"], cwd=ROOT):
        sys.exit("The installation failed: see pip's message above, then run this again.")
    stamp.write_text(wanted)


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036  (runs on whatever Python the user has)
        sys.exit("bci-online needs Python 3.11 or newer: install it from python.org.")
    command = arguments[0] if arguments else ""
    install("[dev]" if command in ("install", "test") else "")
    if command == "install":
        return 0
    if command == "test":
        return subprocess.call([PYTHON, "-m", "pytest", "-n", "2", *arguments[1:]], cwd=ROOT)
    return subprocess.call([PYTHON, "-m", "bci_online", *arguments])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
