"""Lists as r4ss's `SS_output` saves them, made here from a simulated report."""

import re

import pytest
from made_files import Raw, r
from made_synthesis import Run
from polars.testing import assert_frame_equal

import rpframe as rp

FRAMES = {
    "timeseries": "Area Yr Era",
    "sprseries": "Yr Era SSBfished",
    "recruit": "Yr SpawnBio",
    "ageselex": "Factor Fleet",
    "natage": "Area Sex Settlement",
    "catage": "Area Fleet Type",
    "Natural_Mortality": "Sex Seas",
    "endgrowth": "Seas Morph Sex",
    "mean_body_wt": "Morph Yr Seas 0",
}


def frame(header, lines):
    def value(word):
        return word if re.fullmatch(r"NA|[-\d.e+]+", word) else "NA" if word == "_" else f'"{word}"'

    columns = zip(*(line.split() for line in lines), strict=True)
    named = {
        f"`{name}`": Raw(f"c({', '.join(map(value, words))})")
        for name, words in zip(header.split(), columns, strict=True)
    }
    return Raw(f'structure({r(named)}, class = "data.frame")')


def listed(run):
    text = run.text()

    def rows(start):
        return text[text.index(f"\n{start}") + 1 :].split("\n\n")[0].split("\n")

    frames = {name: frame(rows(start)[0], rows(start)[1:]) for name, start in FRAMES.items()}
    return frames | {
        "recruitment_dist": {"recruit_dist": frame(rows("Settle#")[0], rows("Settle#")[1:])},
        "derived_quants": frame("Label Value StdDev", rows("SSB_Virgin")),
        "parameters": frame("Num Label Value Active_Cnt", rows("PARAMETERS")[1:]),
        **{"SS_version": "3.30.18.00;_safe", "SRRtype": 3, "summary_age": 1, "F_method": 3},
        **{"seasdurations": [run.step] * len(run.effort), "Spawn_timing_in_season": run.stretch},
        **{"fleet_type": [1, 4], "fleet_area": [1, 1], "F_report_basis": run.basis},
    }


@pytest.mark.parametrize(
    "options",
    [{"predation": 0.1, "settle": 0.5}, {"effort": (0.8, 0.2), "season": 1, "stretch": 0.25}],
    ids=str,
)
def test_a_list_gives_the_table_of_its_report(tmp_path, options):
    run = Run(**options, deviations=(None, None, 0.4, -0.5, 0.3, 0.6, -0.2, 0.4, -0.6, 0.3))
    (tmp_path / "base.txt").write_text(r(listed(run)))
    table, report = rp.read_stock(tmp_path / "base.txt"), rp.read_stock(run.write(tmp_path))
    assert set(table["stock"]) == {"base"}
    assert_frame_equal(*(t.drop("stock", "source_facts") for t in (table, report)))


def test_a_list_without_numbers_at_age_is_named(tmp_path):
    (tmp_path / "base.txt").write_text(r({k: v for k, v in listed(Run()).items() if k != "natage"}))
    with pytest.raises(rp.DataError, match=r"r4ss(?s:.*)Report.sso"):
        rp.read_stock(tmp_path / "base.txt")
