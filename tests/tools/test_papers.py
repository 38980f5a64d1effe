"""Each paper's command, on generated files in the layout of that paper's data."""

import re

from tools.measure.papers import ae_fbcsp, eegnet, ga_som, sisae
from tools.testdata.generated_data import write_dataset


def printed(paper, dataset, tmp_path, capsys, arguments, people=2, trials=6):
    folder = write_dataset(dataset, tmp_path / "data", people, trials)
    paper.main([str(folder), "--work", str(tmp_path / "work"), *arguments.split()])
    return capsys.readouterr().out


def row(text, start):
    return [float(cell) for cell in re.search(rf"(?m)^{start} +(.*)", text)[1].split()]


def test_sisae(tmp_path, capsys):
    quick = "--set step=9 --set layouts=3 --set classifier_epochs=0 --electrodes C3,Cz,C4,Pz"
    text = printed(sisae, "bciiv2a", tmp_path, capsys, quick)
    assert text.count("published on 2a") == 2
    assert min(row(text, "mean")) > 0.5


def test_ae_fbcsp(tmp_path, capsys):
    quick = "--dataset 2b --set epochs=3 --train-days 1,4 --folds 2"
    text = printed(ae_fbcsp, "bciiv2b", tmp_path, capsys, quick, people=1, trials=10)
    assert "trained on the first 4" in text
    assert "within a day" in text
    assert row(text.partition("Telling the day")[2], "mean")[3] == 0.2


def test_eegnet(tmp_path, capsys):
    quick = "--test-people C --set f1=2 --set d=1 --set f2=2 --set epochs=1"
    text = printed(eegnet, "halt", tmp_path, capsys, quick, people=3, trials=3)
    assert re.findall(r"(?m)^([IV]+) ", text) == list(eegnet.PUBLISHED)
    assert re.search(r"frontal only +mean +36 ", text)


def test_ga_som(tmp_path, capsys):
    quick = "--set population=4 --set generations=1 --set maps=1"
    text = printed(ga_som, "keirn", tmp_path, capsys, quick)
    assert len(re.findall(r"(?m)^\w+/\w+ ", text)) == 2 * 10
    assert row(text.partition("Test")[2], "mean")[2] > 0.6
