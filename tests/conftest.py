import bz2
import os
import tempfile
from pathlib import Path

import pytest

# Set before liblsl or Qt loads. The session id keeps parallel test runs from seeing each other.
_scratch = tempfile.TemporaryDirectory(prefix="bci-online-tests-")
_config = Path(_scratch.name) / "lsl_api.cfg"
_config.write_text(
    f"[ports]\nIPv6 = disable\nBasePort = {17000 + 40 * (os.getpid() % 300)}\n"
    "[multicast]\nResolveScope = machine\nListenAddress = 127.0.0.1\n"
    "MachineAddresses = {127.0.0.1}\nInterfaces = {127.0.0.1}\n"
    f"[lab]\nKnownPeers = {{127.0.0.1}}\nSessionID = tests-{os.getpid()}\n"
    "[log]\nlevel = -2\n"
)
os.environ["LSLAPICFG"] = str(_config)
os.environ["QT_QPA_PLATFORM"] = "offscreen"
os.environ.setdefault("OMP_NUM_THREADS", "1")

DATA = Path(os.environ.get("BCI_ONLINE_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """Give each test its own data folder."""
    monkeypatch.setenv("BCI_ONLINE_HOME", str(tmp_path / "home"))
    return tmp_path / "home"


@pytest.fixture(scope="session")
def real_data(tmp_path_factory):
    """Return a function from a name such as `eegmmidb/S001R04.edf` to that file, unpacked."""
    if not DATA.is_dir():
        pytest.skip("needs the real recordings: set BCI_ONLINE_TEST_DATA to their folder")
    unpacked = tmp_path_factory.mktemp("real")

    def find(name):
        source, target = DATA / name, unpacked / name
        if source.exists():
            return source
        if not target.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            for packed in source.parent.glob(f"{source.stem}.*.bz2"):  # with its side files
                (target.parent / packed.stem).write_bytes(bz2.decompress(packed.read_bytes()))
        return target

    return find
