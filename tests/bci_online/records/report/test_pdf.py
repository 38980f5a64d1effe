import subprocess

import pytest

from bci_online.records.report import fonts
from bci_online.records.report.pdf import Document
from tests.support.visits import pdf_text

MARKUP = r"**bold** __it__ [a](http://b) <b>c</b> {nb} $\frac{1$ Привет γειά"


def saved(page, tmp_path):
    page.save(tmp_path / "out.pdf")
    return pdf_text(tmp_path / "out.pdf")


def test_typed_text_stays_text_in_every_place(tmp_path):
    page = Document("Title", MARKUP)
    page.heading(MARKUP)
    page.text(f"{MARKUP}\x00\ud800")
    page.banner([MARKUP])
    page.table(("Column",), [[MARKUP]], (1,))
    text = saved(page, tmp_path)
    assert text.count(MARKUP) == 5
    assert "Page 1 of 1" in text


def test_a_note_and_a_cell_longer_than_a_page_are_laid_out(tmp_path):
    page = Document("Title", "Footer")
    page.text("word " * 2000 + "x" * 3000 + "\nline" * 100 + "\nthe end")
    page.table(("A", "B"), [["cell\n" * 5000, ""]], (1, 7))
    text = saved(page, tmp_path)
    assert (text.count("word"), text.count("x"), text.count("line")) == (2000, 3000, 100)
    assert "the end" in text
    assert "…" in text


def test_right_to_left_text_runs_from_the_right_also_over_a_page_break(tmp_path):
    page = Document("Title", "Patient مريم")
    page.text("שלום עולם " + "מילה " * 1500)
    assert "Page 2 of 2" in saved(page, tmp_path)
    command = ["pdftotext", "-bbox", tmp_path / "out.pdf", "-"]
    boxes = subprocess.run(command, capture_output=True, check=True).stdout.decode().splitlines()
    left = {
        word: float(next(b for b in boxes if word in b or word[::-1] in b).split('"')[1])
        for word in ("שלום", "עולם")
    }
    assert left["שלום"] > left["עולם"]


def test_chinese_and_japanese_use_a_font_of_the_computer(tmp_path):
    if not any(fonts.faces_with("疲")):
        pytest.skip("needs a CJK font")
    page = Document("Title", "Footer")
    page.text("山田 疲れた", bold=True)
    text = saved(page, tmp_path)
    assert "山田 疲れた" in text
    assert "boxes" not in text


def test_a_missing_or_damaged_font_gives_boxes_and_says_so(tmp_path, monkeypatch):
    (tmp_path / "bad.ttf").write_bytes(b"no font")
    monkeypatch.setattr(fonts, "faces_with", lambda _: [fonts.Face(str(tmp_path / "bad.ttf"), 0)])
    page = Document("Title", "Footer")
    page.text("山田")
    assert "□□ Some characters show as boxes" in saved(page, tmp_path)
