"""Each command gives what the public functions give."""

import polars as pl
import pytest
from polars import col
from polars.testing import assert_frame_equal

import rpframe as rp

AGREED = ["--fmsy", "0.3", "--blim", "3e5", "--btrigger", "420000", "--fbar", "5:10"]


@pytest.mark.parametrize(
    ("words", "eggs"),
    [
        ([], {}),
        (["--exponent", "1.5"], {"exponent": 1.5}),
        (["--species", "Gadus morhua"], {"species": "Gadus morhua"}),
    ],
)
def test_benchmarks_are_those_of_the_verb_with_eggs_assumed(run, cod, words, eggs):
    done = run("benchmarks", "cod.csv", *AGREED, *words, "-o", "out/points.parquet")
    agreed = {"f_msy": 0.3, "limit": 3e5, "trigger": 4.2e5}
    expected = cod.rp.assume_eggs(**eggs).rp.benchmarks(agreed=agreed, fbar=(5, 10))
    assert_frame_equal(pl.read_parquet("out/points.parquet"), expected)
    assert done.status == 0
    assert "assumed" in done.out


def test_the_example_says_that_it_is_simulated(run):
    done = run("benchmarks", "--example", "--fmsy", "0.25", "-o", "points.csv")
    assert "simulated" in done.out.splitlines()[0]
    assert pl.read_csv("points.csv").filter(index="ssb", point="f_msy")["value"].item() == 0.25


def test_a_measured_fecundity_is_kept_and_an_exponent_is_said_to_be_unused(run):
    run("convert", "--example", "eggs.csv")
    done = run("benchmarks", "eggs.csv", "--exponent", "2")
    assert done.out == run("benchmarks", "eggs.csv").out
    assert "--exponent was not used" in done.err


def test_what_a_file_lacks_can_be_set_as_the_hints_say(run, cod):
    cod.drop("m", "plus_group").rename({"n": "heads"}).write_csv("bare.csv")
    assert '--columns n="your column"' in run("benchmarks", "bare.csv").err
    assert "--set m=0.2" in run("benchmarks", "bare.csv", "--columns", "n=heads").err
    words = ["--columns", "n=heads", "--set", "m=0.3", "--set", "plus_group=TRUE"]
    assert run("convert", "bare.csv", *words, "whole.parquet", "--youngest", 4).status == 0
    expected = cod.filter(col("age") >= 4).with_columns(m=0.3, plus_group=True)
    assert_frame_equal(pl.read_parquet("whole.parquet"), expected, check_column_order=False)


def test_check_passes_a_sound_table_and_fails_an_impossible_one(run, cod):
    sound = run("check", "cod.csv")
    assert (sound.status, sound.out.splitlines()[-1]) == (0, "Found no problems.")
    assert "1961 to 2020" in sound.out
    assert sound.out.count("no problems") == 1
    wrong = pl.when(year=1990, age=9).then(1.7).otherwise("maturity")
    cod.with_columns(maturity=wrong).write_csv("wrong.csv")
    done = run("check", "wrong.csv")
    assert done.status == 1
    assert "year 1990, age 9, value 1.7" in done.out


def test_check_warns_of_a_table_that_gives_no_reference_points(run, cod):
    cod.drop("m").write_csv("bare.csv")
    done = run("check", "bare.csv")
    assert (done.status, done.out.splitlines()[-1]) == (0, "Found 1 warning.")
    assert 'needs "m"' in done.out


@pytest.mark.parametrize(
    "words",
    [["out.csv"], ["out.csv", "--to", "flr"], ["out"], ["out", "--to", "sam"], ["out.parquet"]],
)
def test_what_is_converted_reads_back_and_is_replaced_only_if_asked(run, cod, words):
    assert run("convert", "cod.csv", *words).status == 0
    back = pl.read_parquet(words[0]) if "parquet" in words[0] else rp.read_stock(words[0])
    kept = ["year", "age", "n", "weight", "maturity", "m", "f"]
    assert_frame_equal(back.select(kept), cod.select(kept))
    again = run("convert", "cod.csv", *words)
    assert again.status == 1
    assert "--overwrite" in again.err
    assert run("convert", "cod.csv", *words, "--overwrite").status == 0


@pytest.mark.parametrize("name", ["=1+1", "þorskur \x1b[2J"])
def test_a_name_stays_text_in_a_table_and_on_the_console(run, cod, name):
    done = run("benchmarks", "cod.csv", "--stock", name, "-o", "points.csv")
    assert "\x1b" not in done.out
    assert set(pl.read_csv("points.csv")["stock"]) == {name.replace("=", "'=")}
    run("convert", "cod.csv", "named.csv", "--stock", name)
    assert set(rp.read_stock("named.csv")["stock"]) == {name}


def test_a_converted_assessment_keeps_its_own_points(run, data):
    source = data / "assessments" / "ss3" / "widow_2015"
    assert run("convert", source, "widow.csv").status == 0
    run("benchmarks", source, "-o", "first.csv")
    run("benchmarks", "widow.csv", "-o", "second.csv")
    assert_frame_equal(pl.read_csv("first.csv"), pl.read_csv("second.csv"))
    assert "f_spr50" in pl.read_csv("second.csv")["point"]
