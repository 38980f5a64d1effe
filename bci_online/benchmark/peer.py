"""The usual way to decode a stream in Python: mne-lsl's StreamLSL, its filter, and pyRiemann.

Run as a child, it publishes decisions as `bci-online run` does, until it is killed.
"""

import time

import numpy as np

from bci_online.benchmark.rig import CHANNELS, CHUNK, SFREQ, STREAM, simulated
from bci_online.outputs.streams import Streams

WINDOW_S = 2.0
POLL_S = 0.001  # mne-lsl's default acquisition delay


def main() -> None:
    """Decode the benchmark's stream and publish each decision, until killed."""
    from mne_lsl.stream import StreamLSL
    from pyriemann.estimation import Covariances
    from pyriemann.tangentspace import TangentSpace
    from sklearn.linear_model import LogisticRegression
    from sklearn.pipeline import make_pipeline

    size = round(WINDOW_S * SFREQ)
    windows = simulated(CHANNELS, SFREQ, 20 * size).reshape(20, size, -1).transpose(0, 2, 1)
    pipeline = make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression())
    pipeline.fit(windows.astype(float), np.arange(20) % 2)
    stream = StreamLSL(WINDOW_S, name=STREAM).connect(acquisition_delay=POLL_S, timeout=30)
    stream.filter(8, 30, verbose="error")
    out = Streams(("left_hand", "right_hand"), "simulated", real_time=True)
    while True:
        if stream.n_new_samples < CHUNK:
            time.sleep(POLL_S)
            continue
        data, stamps = stream.get_data()
        if stamps[0]:  # the buffer has filled
            out.decision(stamps[-1], pipeline.predict_proba(data[None].astype(float))[0])


if __name__ == "__main__":
    main()
