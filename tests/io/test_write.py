"""What is written reads back as it was, and text stays text."""

import csv

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars import col
from polars.testing import assert_frame_equal
from support import classes, shuffled

import rpframe as rp

amounts = st.none() | st.floats(0, 1e300) | st.sampled_from([1.234, 875.0, 5e-324])
NAMES = ["=1+1", "+x", "-x", "@x", "'=x", "a,=b", "two\nlines", 'say "cod"', "#1", "NA", "007", "ø"]


@st.composite
def tables(draw):
    years, ages = draw(st.integers(1, 3)), draw(st.integers(1, 3))
    table = classes(draw(st.integers(0, 99)), years, ages, draw(st.integers(0, 3)))
    table = table.select("year", "age", "maturity", "fecundity", "f")
    n = draw(st.lists(amounts, min_size=table.height, max_size=table.height))
    table = table.with_columns(n=pl.Series(n, dtype=pl.Float64))
    table = table.with_columns(stock=pl.lit(draw(st.sampled_from(NAMES))))
    if (plus := draw(st.sampled_from([True, False, None]))) is not None:
        table = table.with_columns(plus_group=(col("age") == col("age").max()) & plus)
    if draw(st.booleans()):
        table = table.with_columns(fbar_min=col("age").min(), fbar_max=col("age").max())
    return table


def equal(read, table):
    assert_frame_equal(read, table, check_exact=True, check_column_order=False)


@given(tables(), st.sampled_from(["vpa", "sam"]))
def test_lowestoft_files_read_back(tmp_path_factory, table, names):
    folder = tmp_path_factory.mktemp("stock")
    if names == "vpa":
        table = table.with_columns(lipid=col("f") - 1, gonad_weight=col("f") / 3)
    paths = rp.write_lowestoft(shuffled(table), folder, names=names)
    assert sorted(paths) == sorted(folder.iterdir())
    source = folder / "index.txt" if names == "vpa" else folder
    equal(rp.read_stock(source, table["stock"][0]), table)


@settings(max_examples=40)
@given(tables(), st.booleans())
def test_flrs_layout_reads_back(tmp_path_factory, table, keyed):
    if keyed:
        keys = pl.DataFrame({"iter": [2, 2, 10], "sex": ["female", "male", "male"]})
        table = keys.join(table, how="cross", maintain_order="left_right")
        table = table.with_columns(lipid=pl.int_range(pl.len()) / 7)
    path = rp.write_flr(shuffled(table).lazy(), tmp_path_factory.mktemp("stock") / "a.csv")
    equal(rp.read_stock(path), table)


def test_several_stocks_read_back(tmp_path):
    table = rp.datasets.stocks()
    read = rp.read_stock(rp.write_flr(table, tmp_path / "a.csv"))
    equal(read, table.sort("stock", "year", "age"))


@pytest.mark.parametrize("name", [*NAMES, "a;=b", "a\t=b", "a\r=b"])
def test_a_name_stays_text(tmp_path, name):
    table = pl.DataFrame({"stock": name, "year": 2000, "age": [1], "n": 5.0})
    with open(rp.write_flr(table, tmp_path / "a.csv"), encoding="utf-8", newline="") as file:
        (row,) = csv.DictReader(file)
    assert row["stock"] == ("'" + name if name[0] in "=+-@'" else name)
    rp.write_lowestoft(table, tmp_path / "n.dat", "n")
    title, *rest = (tmp_path / "n.dat").read_text(encoding="utf-8").splitlines()
    assert rest == ["1 28", "2000 2000", "1 1", "1", "5.0"]
    assert title.startswith("n of ")
    assert not any(f"{separator}=" in title for separator in ",;\t")


def test_absent_rows_are_na_and_a_year_table_has_a_value_per_year(tmp_path):
    table = pl.DataFrame({"year": [2002, 2000], "age": [2, 1], "tep": [1.5e19, 3]})
    (path,) = rp.write_lowestoft(table, tmp_path / "a", "tep")
    assert path.read_text().splitlines()[2:] == [
        *("2000 2002", "1 2", "1"),
        *("3.0 NA", "NA NA", "NA 1.5e+19"),
    ]
    rp.write_lowestoft(table.drop("age"), path, "tep", overwrite=True)
    assert rp.read_matrix(path).drop("age").rows() == [(2000, 3), (2001, None), (2002, 1.5e19)]


def test_a_columns_name_cannot_lead_out_of_the_folder(tmp_path):
    table = pl.DataFrame({"year": 2000, "age": [1], "../up": 1.0})
    assert {path.parent for path in rp.write_lowestoft(table, tmp_path / "a")} == {tmp_path / "a"}


def test_nothing_is_replaced_unasked(tmp_path):
    (tmp_path / "index.txt").write_text("theirs")
    for write, path in ((rp.write_lowestoft, tmp_path), (rp.write_flr, tmp_path / "index.txt")):
        with pytest.raises(FileExistsError, match="overwrite=True"):
            write(classes(), path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["theirs"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.with_columns(iter=col("year") % 2), 'varies in "iter"'),
        (lambda t: pl.concat([t, t]), "duplicate rows"),
        (lambda t: t.with_columns(maturity=80), "percentages"),
        (lambda t: t.head(-1), "plus group changes"),
        (lambda t: t.with_columns(fbar_min=1, fbar_max=col("year") % 2 + 2), "fbar_max"),
        (lambda t: t.clear(), "no rows"),
        (lambda t: t.drop("year"), '"year"'),
    ],
)
def test_a_table_that_lowestoft_files_cannot_hold_is_refused(tmp_path, change, message):
    with pytest.raises((rp.DataError, rp.SchemaError), match=message):
        rp.write_lowestoft(change(classes()), tmp_path)
    assert not list(tmp_path.iterdir())


def kinds(folder):
    files = (path for path in folder.iterdir() if path.stem != "index")
    return {path.stem: int(path.read_text().splitlines()[1].split()[1]) for path in files}


def test_lowestoft_kinds_are_those_by_which_flr_places_the_files(tmp_path):
    parts = [
        f"{part}_{what}" for part in ("catch", "landings", "discards") for what in ("n", "weight")
    ]
    table = pl.DataFrame(
        {"year": 2000, "age": [1], **{c: k + 1.0 for k, c in enumerate(["n", "f", *parts])}}
    )
    rp.write_lowestoft(table, tmp_path / "all")
    expected = {"canum": 25, "weca": 26, "lanum": 2, "wela": 3, "dinum": 22, "wedi": 23}
    assert kinds(tmp_path / "all") == expected | {"f": 27, "n": 28}
    rp.write_lowestoft(table.select("year", "age", *parts[:2]), tmp_path / "catch")
    assert kinds(tmp_path / "catch") == {"canum": 2, "weca": 3}
    # Under names that say nothing, the kinds alone bring each column back.
    index = tmp_path / "all" / "index.txt"
    title, sex, *names = index.read_text().splitlines()
    for place, name in enumerate(names):
        (index.parent / name).rename(index.parent / f"x{place}.txt")
    index.write_text("\n".join([title, sex, *(f"x{place}.txt" for place in range(len(names)))]))
    equal(rp.read_stock(index).drop("stock"), table.cast({"year": pl.Int64}))


def test_flrs_exact_layout_has_only_its_columns_and_slots(tmp_path):
    table = (
        classes().drop("m_spwn", "f_spwn").with_columns(stock=pl.lit("cod"), fbar_min=1, fbar_max=2)
    )
    written = pl.read_csv(rp.write_flr(table, tmp_path / "a.csv", exact=True))
    assert written.columns == [
        "slot",
        "age",
        "year",
        "unit",
        "season",
        "area",
        "iter",
        "data",
        "units",
    ]
    assert set(written["slot"]) == {
        "stock.n",
        "stock.wt",
        "mat",
        "m",
        "harvest",
        "m.spwn",
        "harvest.spwn",
    }
    assert set(written.filter(col("slot").str.ends_with("spwn"))["data"]) == {0}
    with pytest.raises(rp.DataError, match='varies in "stock"'):
        rp.write_flr(rp.datasets.stocks(), tmp_path / "b.csv", exact=True)


@pytest.mark.parametrize(("write", "name"), [(rp.write_lowestoft, "."), (rp.write_flr, "a.csv")])
def test_a_failed_write_leaves_the_old_files_whole(tmp_path, monkeypatch, write, name):
    write(classes(1), tmp_path / name)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    # The disk fills at the last file.
    room = iter(range(len(before) - 1))

    def flush(_):
        if next(room, None) is None:
            raise OSError("No space left on device")

    monkeypatch.setattr("os.fsync", flush)
    with pytest.raises(OSError, match="No space"):
        write(classes(2), tmp_path / name, overwrite=True)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_replaced_file_keeps_its_link_and_permissions(tmp_path):
    real, link = rp.write_flr(classes(1), tmp_path / "real.csv"), tmp_path / "link.csv"
    real.chmod(0o640)
    link.symlink_to(real)
    rp.write_flr(classes(2), link, overwrite=True)
    assert (link.is_symlink(), real.stat().st_mode & 0o777) == (True, 0o640)
    assert rp.read_stock(real)["n"].equals(classes(2)["n"])
