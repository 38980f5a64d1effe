"""The export's entry points, which live in `formats`."""

from bci_online.records.export.formats import FORMATS, export

__all__ = ["FORMATS", "export"]
