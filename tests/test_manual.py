"""Run the code in the README, the docs and the examples."""

import re
import runpy
import subprocess
import sys
import warnings
from pathlib import Path

import polars as pl
import pytest

import rpframe as rp

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def script(name, *arguments, folder):
    command = [sys.executable, ROOT / "examples" / f"{name}.py", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)


@pytest.fixture
def own_stock(tmp_path):
    """A folder of year-by-age files, without sex ratios or fecundity."""
    folder = tmp_path / "my stock"
    folder.mkdir()
    for name in ("n", "weight", "maturity", "m", "f"):
        wide = rp.datasets.cod().pivot("age", index="year", values=name)
        wide.rename({"15": "15+"}).write_csv(folder / f"{name}.csv")
    return folder


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_the_code_on_each_page_runs_and_prints_what_the_page_shows(
    page, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    names = {}
    with pl.Config():
        for code in blocks(page, "python"):
            exec(compile(code, page.name, "exec"), names)
    printed = capsys.readouterr().out
    assert "rp" in names
    assert all(output in printed for output in blocks(page, "output"))


def test_every_verb_has_an_example_in_the_manual():
    code = "".join(block for page in PAGES for block in blocks(page, "python"))
    assert [name for name in rp.verbs.__all__ if f".rp.{name}(" not in code] == []


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"


def test_the_quick_start_runs_from_any_folder(own_stock, tmp_path):
    for arguments, expected in (((), "simulated"), ((own_stock,), "uses spawning biomass")):
        done = script("quickstart", *arguments, folder=tmp_path)
        assert done.returncode == 0, done.stderr
        assert expected in done.stdout
        assert "p_below_replacement" in done.stdout
        assert (tmp_path / "rpframe-report.html").stat().st_size > 10_000
    missing = script("quickstart", tmp_path / "nowhere", folder=tmp_path)
    assert missing.returncode == 1
    assert "nowhere" in missing.stderr
    assert "Traceback" not in missing.stderr


def test_the_catch_options_rise_with_f_and_leave_what_they_say():
    example = runpy.run_path(str(ROOT / "examples" / "catch_options.py"))
    cod = rp.datasets.cod().with_columns(fbar_min=5, fbar_max=10)
    points, options = example["advice"](cod, None, {"f_msy": 0.3, "limit": 2e6, "trigger": 2.6e6})
    for (index,), rows in options.group_by("index"):
        own = dict(points.filter(index=index).select("point", "value").rows())
        row = rows.rows_by_key("scenario", named=True, unique=True)
        assert rows["f"].is_sorted()
        assert rows["risk"].is_sorted()
        assert row["Fmsy"]["f"] == own["f_msy"]
        # With the stock below its trigger, the rule's F is in proportion to it.
        rule = row["MSY rule"]
        stock = rule["next_over_limit"] * own["limit"] / (1 + rule["change"])
        assert rule["f"] == pytest.approx(own["f_msy"] * min(stock / own["trigger"], 1))
        assert row["Reach Blim"]["risk"] == pytest.approx(0.5, abs=0.06)
    assert options.filter(scenario="MSY rule", index="ssb")["f"].item() < 0.3


def test_forecast_intervals_hold_on_real_stocks(data, monkeypatch):
    example = runpy.run_path(str(ROOT / "examples" / "forecast_coverage.py"))
    for case in [*example["CASES"]][2:]:
        monkeypatch.delitem(example["CASES"], case)
    with warnings.catch_warnings(action="ignore", category=rp.DataWarning):
        stocks = rp.read_stock(data / "assessments/flr/icesdata.RData")
    shares = example["coverage"](stocks.remove(pl.col("stock") == "had.27.6b"), (2,))
    held, without = (rows["held"] for _, rows in shares.group_by("case", maintain_order=True))
    assert held.is_between(0.83, 0.95).all()
    assert (without < 0.6).all()


def test_every_verb_and_plot_has_an_example_in_its_docstring():
    functions = [getattr(rp, name) for name in (*rp.verbs.__all__, "report", "summary")]
    functions += [getattr(rp.plots, name) for name in rp.plots.__all__]
    assert [each.__name__ for each in functions if ">>>" not in each.__doc__] == []


def test_the_benchmark_runs(tmp_path):
    done = script("benchmark", "--size", "0.002", "indices", "uncertainty", folder=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "bare sum" in done.stdout
