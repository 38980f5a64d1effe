import os
import subprocess
import sys

THREADS = """
from contextlib import suppress
from bci_online.cli import main
with suppress(SystemExit):
    main(["run", "--help"])
import numpy, threadpoolctl
found = threadpoolctl.threadpool_info()
counts = [one["num_threads"] for one in found if one["internal_api"] == "openblas"]
print("threads", max(counts, default=1))
"""


def test_a_run_keeps_openblas_to_one_thread():
    plain = {name: value for name, value in os.environ.items() if "NUM_THREADS" not in name}
    said = subprocess.check_output([sys.executable, "-c", THREADS], env=plain, text=True)
    assert said.splitlines()[-1] == "threads 1"
