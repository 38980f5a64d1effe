import re

import pytest

from tools.mutate import trial
from tools.mutate.__main__ import judge
from tools.mutate.mutation import ROOT, BadMutation, Mutation, find_tests, load_mutations


@pytest.fixture(scope="module")
def tests():
    return find_tests(ROOT)


def test_every_mutation_still_applies_and_names_one_test(tests):
    mutations, stale = load_mutations(), []
    for mutation in mutations:
        try:
            mutation.apply((ROOT / mutation.path).read_text(encoding="utf-8"))
        except BadMutation as error:
            stale.append(f"{mutation.rule}: {error}")
        if len(tests.get(mutation.test, ())) != 1:
            stale.append(f"{mutation.rule}: there is not just one {mutation.test}")
    assert mutations and not stale, "bring tools/mutate/rules up to date"


def test_every_test_and_file_that_the_safety_page_names_exists(tests):
    page = (ROOT / "docs" / "safety.md").read_text(encoding="utf-8")
    named = re.findall(r"`([Tt]est\w+)`", page)
    assert named and not set(named) - set(tests)
    paths = re.findall(r"`(\w+/[\w/]*(?:\.py)?)`", page)
    assert not [p for p in paths if not any((r / p).exists() for r in (ROOT, ROOT / "bci_online"))]


def test_only_a_test_that_passes_and_then_fails_by_the_rule_kills(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    monkeypatch.setattr(trial, "_PRELOADED", ["pytest"])
    files = {
        "pyproject.toml": "",
        "models/rule.py": "LIMIT = 1\nOTHER = 2\ndef limit(): return LIMIT\n",
        "tests/test_rule.py": "from models.rule import limit\n"
        "def test_limit(): assert limit() == 1\ndef test_red(): assert limit() == 3\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    cases = [
        ("= 1", "= 9", "test_limit", "killed"),
        ("= 2", "= 9", "test_limit", "SURVIVED"),
        ("= 1", "= (", "test_limit", "ERROR"),
        ("OTHER = 2", "import no_such_module", "test_limit", "ERROR"),
        ("return LIMIT", "return LIMT", "test_limit", "ERROR"),
        ("= 7", "= 9", "test_limit", "ERROR"),
        ("= 1", "= 9", "test_red", "ERROR"),
        ("= 1", "= 9", "test_gone", "ERROR"),
    ]
    mutations = [Mutation("models/rule.py", "", *case[:3]) for case in cases]
    assert [verdict for verdict, _ in judge(mutations, tmp_path)] == [case[3] for case in cases]
    assert (tmp_path / "models/rule.py").read_text() == files["models/rule.py"]
