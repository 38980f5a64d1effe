"""A job for a test to cut short. It is apart so that its process starts quickly."""

import time

from bci_online.records.storage import staged


def stall(target, progress):
    """Begin writing `target`, say so, and never finish."""
    with staged(target) as draft:
        draft.write_text("P1's notes")
        progress("writing", 0.5)
        time.sleep(300)
