import pytest

from tests.support.bench import Bench


@pytest.fixture
def bench(monkeypatch):
    bench = Bench(monkeypatch)
    yield bench
    bench.controller.close()
