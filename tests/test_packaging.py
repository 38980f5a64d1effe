"""The wheel and a git install each run the demo, far from the checkout."""

import os
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def run(*command, **options):
    done = subprocess.run([sys.executable, *command], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_an_installed_copy_runs_the_demo(route, tmp_path):
    if route == "wheel":
        run("-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT)
        (package,) = tmp_path.glob("*.whl")
    elif (ROOT / ".git").exists():
        package = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("needs a git checkout")
    site = tmp_path / "site"
    offline = ("--no-deps", "--no-index", "--no-build-isolation")
    run("-m", "pip", "install", *offline, "--target", site, package)
    packages = {path.name for path in site.iterdir() if not path.suffix} - {"bin", "Scripts"}
    assert packages == {"bci_online", "calibration_free"}

    # -S skips the .pth file that leads to the checkout; the dependencies are still found.
    path = os.pathsep.join((str(site), sysconfig.get_path("purelib")))
    demo = ("-S", "-m", "bci_online", "demo", "--headless", "--trials", "4", "--speed", "20")
    assert "simulated" in run(*demo, cwd=tmp_path, env={**os.environ, "PYTHONPATH": path}).lower()
    assert list(site.glob("bci_online/_hardware_profiles/*.toml"))
