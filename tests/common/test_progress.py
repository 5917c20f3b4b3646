import sys

import pytest

from fass_pyomo.common.progress import progress_bar


@pytest.mark.parametrize("terminal", [True, False])
def test_the_progress_bar_shows_on_long_work_at_a_terminal_only(capsys, monkeypatch, terminal):
    clock = [0.0]
    monkeypatch.setattr("tqdm.std.time", lambda: clock[0])
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    with progress_bar(10, "requests", None) as show:
        show(1)
        assert capsys.readouterr().err == ""
        clock[0] = 5.0
        show(4)
    assert ("4/10 requests" in capsys.readouterr().err) == terminal
