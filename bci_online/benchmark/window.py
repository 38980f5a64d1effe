"""Run as a child: both windows on a running engine, for SECONDS. Prints the paint latencies."""

import json
import sys

from bci_online.gui.probes import run_window
from bci_online.session.decoder_choice import warm_up
from bci_online.session.decoding import DecodingOptions
from bci_online.session.engine import Engine
from bci_online.session.protocol.definition import load_protocol
from bci_online.session.run import RunSettings
from bci_online.sources.connect import open_source


def main(source: str, protocol: str, seconds: str) -> None:
    """Run `protocol` on `source` with both windows, and print the latencies as JSON seconds."""
    settings = RunSettings(load_protocol(protocol), trials=100_000)
    warm_up(settings.protocol, DecodingOptions())
    with Engine(open_source(source)) as engine:
        engine.start_run(settings)
        engine.start()
        latencies = run_window(engine, float(seconds))
    if engine.state.error:
        sys.exit(engine.state.error)
    print(json.dumps(list(latencies)))


if __name__ == "__main__":
    main(*sys.argv[1:])
