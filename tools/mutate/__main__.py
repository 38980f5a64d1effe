"""Remove or invert each safety rule in turn, in a copy of the tree, and show that a test fails.

python -m tools.mutate [WORD ...] [--jobs N]

It exits with 1 if any mutation survives, or is an error: it no longer applies, it only keeps the
code from running, or its test does not pass without it.
"""

import argparse
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from queue import Queue

from tools.mutate.mutation import ROOT, BadMutation, Mutation, find_tests, load_mutations
from tools.mutate.trial import Outcome, TreeCopy


def judge(mutations: Sequence[Mutation], root: Path, jobs: int = 1) -> Iterator[tuple[str, str]]:
    """Yield `killed`, `SURVIVED` or `ERROR` for each mutation in order, with the evidence."""
    with (
        tempfile.TemporaryDirectory(prefix="bci-online-mutate-") as folder,
        ThreadPoolExecutor(jobs) as pool,
    ):
        copies = [TreeCopy(root, Path(folder, str(job))) for job in range(jobs)]
        tests = {name: ids[0] for name, ids in find_tests(root).items() if len(ids) == 1}
        wanted = sorted({tests[mutation.test] for mutation in mutations if mutation.test in tests})
        problems: dict[str, str] = {}
        for found in pool.map(_problems, copies, (wanted[job::jobs] for job in range(jobs))):
            problems |= found
        free: Queue[TreeCopy] = Queue()
        for copy in copies:
            free.put(copy)

        def verdict(mutation: Mutation) -> tuple[str, str]:
            if mutation.test not in tests:
                return "ERROR", "no test has that name, or several do"
            if problem := problems[tests[mutation.test]]:
                return "ERROR", f"it does not pass even without the mutation: {problem}"
            copy = free.get()
            try:
                failure = copy.try_out(mutation, tests[mutation.test])
            except BadMutation as error:
                return "ERROR", str(error)
            finally:
                free.put(copy)
            return ("SURVIVED", "it still passes") if failure is None else ("killed", failure)

        yield from pool.map(verdict, mutations)


def _problems(copy: TreeCopy, tests: Sequence[str]) -> dict[str, str]:
    """Run these tests unmutated. Return why each did not pass, or "", by its id."""
    outcome = copy.run(tests, "--continue-on-collection-errors") if tests else Outcome()
    return {test: outcome.problem(test) for test in tests}


def main() -> int:
    """Print a verdict for each rule, then their counts."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="only rules with one of these in path or wording")
    parser.add_argument("--jobs", type=int, default=1, help="mutations to try at once")
    args = parser.parse_args()
    mutations = [
        mutation
        for mutation in load_mutations()
        if any(word in f"{mutation.path} {mutation.rule}" for word in args.words or [""])
    ]
    if not mutations or args.jobs < 1:
        parser.error("no rule has those words" if not mutations else "--jobs must be 1 or more")
    counts = Counter[str]()
    for mutation, (verdict, why) in zip(mutations, judge(mutations, ROOT, args.jobs), strict=True):
        counts[verdict] += 1
        print(f"{verdict:8} {mutation.rule} ({mutation.path})", flush=True)
        print(f"{'':8} {mutation.test}: {why}", flush=True)
    print(f"{counts['killed']} killed, {counts['SURVIVED']} survived, {counts['ERROR']} errors.")
    return int(counts["killed"] < len(mutations))


if __name__ == "__main__":
    raise SystemExit(main())
