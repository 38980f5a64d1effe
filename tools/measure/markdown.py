"""Prints measurements as the tables of the docs."""

from collections.abc import Iterable, Sequence

Row = Sequence[str]


def print_table(title: str, rows: Iterable[Row]) -> None:
    """Print a heading and a Markdown table, each row as soon as it comes. The first is the head."""
    print(f"\n## {title}\n")
    for index, row in enumerate(rows):
        print(f"| {' | '.join(row)} |", flush=True)
        if not index:
            print("|---|" + "--:|" * (len(row) - 1))
