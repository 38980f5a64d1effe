"""Write the lock files from which tools/start.py installs. It needs uv: pip install uv.

python -m tools.lock              after a change to pyproject.toml's dependencies
python -m tools.lock --upgrade    take the newest versions; then run the tests
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from tools.start import LOCKS, requirements

# Qt 6.12 needs macOS 14. The lower bounds keep the Macs' older versions from other systems.
_OLDER_SYSTEMS = """
PyQt6<6.12; sys_platform == 'darwin'
PyQt6>=6.12; sys_platform != 'darwin'
numba>=0.63; sys_platform != 'darwin' or platform_machine != 'x86_64'
numpy>=2.4; sys_platform != 'darwin' or platform_machine != 'x86_64'
"""


def lock(name: str, constraints: str, options: list[str]) -> str:
    """Resolve for every system and Python at once, write NAME.txt, and return its text."""
    target = LOCKS / f"{name}.txt"
    wanted = "\n".join(requirements(development=name == "development"))
    with tempfile.TemporaryDirectory() as folder:
        limits = Path(folder) / "constraints.txt"
        limits.write_text(constraints)
        command = ["uv", "pip", "compile", "-", "-q", "--universal", "--python-version=3.11"]
        command += [
            "--no-annotate",
            "--no-emit-package=pip",
            "--custom-compile-command=python -m tools.lock",
        ]
        command += ["--constraint", str(limits), "--output-file", str(target), *options]
        subprocess.run(command, input=wanted, text=True, check=True)
    return target.read_text()


if __name__ == "__main__":
    LOCKS.mkdir(exist_ok=True)
    application = lock("application", _OLDER_SYSTEMS, sys.argv[1:])
    lock("development", application, sys.argv[1:])  # the tests run on what users get
