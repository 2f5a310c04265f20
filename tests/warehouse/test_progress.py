import logging
import os
import subprocess
import sys

import pytest

from quakehouse.schema import progress


def test_long_work_gives_a_few_lines_with_an_estimate(caplog, monkeypatch):
    clock = iter(range(0, 10_000, 2))
    monkeypatch.setattr(progress.time, "monotonic", lambda: next(clock))
    with caplog.at_level(logging.INFO, "quakehouse"):
        assert list(progress.track(range(100), "Counting")) == list(range(100))
    assert len(caplog.messages) == 4
    assert caplog.messages[0] == "Counting: 3 of 100 done, about 3 min left"


def test_quick_work_is_silent(caplog):
    with caplog.at_level(logging.INFO, "quakehouse"):
        assert sum(progress.track(range(100), "Counting")) == 4950
    assert caplog.messages == []


@pytest.mark.skipif(sys.platform == "win32", reason="uses a POSIX terminal")
def test_a_terminal_gets_a_bar(tmp_path):
    code = """import time
from quakehouse.schema.progress import shown_as_bars, track
with shown_as_bars():
    for _ in track(range(5), "Counting [red]"):
        time.sleep(0.1)"""
    ours, theirs = os.openpty()
    subprocess.run(
        [sys.executable, "-c", code], stderr=theirs, cwd=tmp_path, env=os.environ | {"TERM": "xterm"}, check=True
    )
    shown = os.read(ours, 100_000).decode()
    os.close(ours), os.close(theirs)
    assert "Counting [red]" in shown
    assert "━" in shown
    assert "left" in shown
