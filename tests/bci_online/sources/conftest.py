import pytest

from bci_online.sources.connect import open_source


@pytest.fixture
def connect():
    """Open sources that are closed after the test."""
    opened = []

    def opener(spec, **options):
        opened.append(open_source(spec, **({"wait": 60} | options)))
        return opened[-1]

    yield opener
    for source in opened:
        source.close()
