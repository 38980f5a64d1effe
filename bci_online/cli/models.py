"""`bci-online models`: list the pretrained models, or show one."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the one optional argument, a model."""
    parser.add_argument("model", nargs="?", metavar="NAME|PATH", help="show this model's card")


def run(args: argparse.Namespace) -> int:
    """Print each model's classes and methods, and the card of a shipped one that is named."""
    from calibration_free.model.file import DEFAULT_MODEL, load_model, shipped_models

    shipped = shipped_models()
    for name in [args.model] if args.model else shipped:
        model = load_model(name)
        print(f"{name}{' (default)' if name == DEFAULT_MODEL else ''}")
        for decoder in model.decoders:
            print(f"  --classes {','.join(decoder.classes):24} {decoder.method}")
    if args.model in shipped:
        print("\n" + shipped[args.model].with_suffix(".md").read_text(encoding="utf-8"))
    return 0
