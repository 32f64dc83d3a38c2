"""The example that puts the question of eggs to many stocks at once."""

import runpy
from pathlib import Path

EXAMPLE = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "many_stocks.py"))


def test_it_prints_its_tables_and_draws_its_figure(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    EXAMPLE["main"]([])
    printed = capsys.readouterr().out
    assert "simulated" in printed
    assert "f_spr30" in printed
    assert "simulated-plaice" in (tmp_path / "figures" / "many-stocks.svg").read_text("utf-8")
