import pytest

from bci_online.cli import main

RUN = ["run", "--source", "simulator", "--headless", "--speed", "40"]


def test_one_switch_and_the_board_run_in_a_terminal(home, capsys):
    assert main([*RUN, "--switch", "left", "--menu", "yes-no", "--duration", "115"]) == 0
    printed = capsys.readouterr().out
    assert "> Now: left hand" in printed and "Command 1: switch" in printed
    assert "if you mean: Yes" in printed and "Choice" not in printed


@pytest.mark.parametrize(
    ("flags", "says"),
    [
        (["--switch", "left", "--protocol", "graz"], "has cues"),
        (["--false-commands", "1"], "Add --switch"),
        (["--switch", "either", "--false-commands", "60"], "0.1 to 6"),
        (["--menu", "absent"], "no menu"),
    ],
)
def test_a_mistake_is_named(home, capsys, flags, says):
    assert main([*RUN, *flags]) != 0
    assert says in capsys.readouterr().err
