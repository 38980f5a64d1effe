import weakref

import pylsl
import pytest

from bci_online.sources.connect import open_source
from bci_online.sources.lsl import source as lsl_source
from bci_online.sources.lsl.streams import Network, wait_for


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


@pytest.fixture
def full_search():
    """Ask for this to have a search for streams take its real time."""


@pytest.fixture(autouse=True)
def brief_search(request, monkeypatch):
    """End a search once it has found every pylsl outlet of the test, not after a second."""
    if "full_search" in request.fixturenames:
        return
    uids, open_outlet = weakref.WeakKeyDictionary(), pylsl.StreamOutlet.__init__

    def opening(outlet, *args, **options):
        open_outlet(outlet, *args, **options)
        uids[outlet] = outlet.get_info().uid()

    def settle(network, seconds=1.0):
        def all_found():
            found = {record.uid() for record in network._resolver.results()}
            return bool(uids) and found >= set(uids.values())

        wait_for(all_found, seconds)

    monkeypatch.setattr(pylsl.StreamOutlet, "__init__", opening)
    monkeypatch.setattr(Network, "settle", settle)
    monkeypatch.setattr(lsl_source, "_WATCH_EVERY_S", 0.05)
