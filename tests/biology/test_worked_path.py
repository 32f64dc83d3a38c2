"""The manual's path from a DATRAS file to an egg index, on the real files."""

import re
import shutil
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from pytest import approx

import rpframe as rp

PAGE = (Path(__file__).parents[2] / "docs" / "biology.md").read_text("utf-8")


def test_it_runs_and_gives_what_the_page_says(data, tmp_path, monkeypatch):
    for source in ("samples/BITS_1997.zip", "assessments/flr/icesdata.RData"):
        shutil.copy(data / source, tmp_path)
    monkeypatch.chdir(tmp_path)
    names = {"rp": rp, "col": pl.col}
    with pytest.warns(rp.DataWarning, match="national scales"):
        exec(re.search(r"^```py\n(.*?)^```", PAGE, re.M | re.S)[1], names)
    last = names["stock"].filter(year=2020)
    by_hand = np.prod(last.select("n", "sex_ratio", "female_maturity", "fecundity").to_numpy(), 1)
    assert names["eggs"].filter(year=2020)["potential"].item() == approx(by_hand.sum())
    points = names["points"].rows_by_key(["point", "index"], named=True, unique=True)
    assert f"levels off at {names['spawners']['plateau'].item():.2f}" in PAGE
    assert f"becomes {points['f_msy', 'tep']['value']:.3f} in eggs" in PAGE
    ssb, eggs = (points["limit", index]["latest"] for index in ("ssb", "tep"))
    assert f"{ssb:.2f} times Blim in SSB and {eggs:.2f} in eggs" in PAGE
