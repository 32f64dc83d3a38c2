"""FLStock objects and FLR's long export. The R files are made here, from made-up numbers."""

import bz2
import gzip
import itertools
import lzma
import math
import struct

import pytest
from polars.testing import assert_frame_equal

import rpframe as rp

NIL = struct.pack(">i", 254)


def text(value):
    return struct.pack(">ii", 0x8009, len(value.encode())) + value.encode()


def pairs(items):
    """A pairlist in R's XDR serialisation: a workspace, or an object's attributes."""
    tagged = (struct.pack(">ii", 0x402, 1) + text(name) + value for name, value in items.items())
    return b"".join(tagged) + NIL


def vector(kind, items, **attributes):
    head = struct.pack(">ii", kind | 0x200 * bool(attributes), len(items))
    return head + b"".join(items) + (pairs(attributes) if attributes else b"")


def strings(*values):
    return vector(16, [text(str(value)) for value in values])


def reals(values, **attributes):
    return vector(14, [struct.pack(">d", value) for value in values], **attributes)


def named(items):
    return vector(19, list(items.values()), names=strings(*items))


def quant(value, units="", unit=("unique",), iters=(1,)):
    axes = {"age": (1, 2), "year": (2000, 2001), "unit": unit, "season": ("all",)}
    axes |= {"area": ("unique",), "iter": iters}
    cells = itertools.product(*reversed(axes.values()))
    return reals(
        [value(age, year, sex, run) for run, _, _, sex, year, age in cells],
        dimnames=named({name: strings(*labels) for name, labels in axes.items()}),
        units=strings(units),
    )


def count(age, year, sex, run):
    return age + 10 * (year - 2000) + 100 * (sex == "M") + 1000 * run


def flstock(harvest="f", plus=2, **shape):
    slots = {
        "range": reals([plus, 1, 2], names=strings("plusgroup", "minfbar", "maxfbar")),
        "stock.n": quant(count, **shape),
        "m": quant(lambda age, *_: age / 10),
        "harvest": quant(lambda age, *_: 0.5 if age > 1 else math.nan, harvest),
        "class": strings("FLStock"),
    }
    return struct.pack(">i", 0x10319) + pairs(slots)


def save(path, content, pack=gzip.compress):
    start = b"X\n" + struct.pack(">iii", 2, 0x40201, 0x20300)
    workspace = isinstance(content, dict)
    path.write_bytes(pack(b"RDX2\n" + start + pairs(content) if workspace else start + content))
    return path


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
def test_an_flstock_keeps_its_plus_group_and_fbar(tmp_path, pack):
    table = rp.read_stock(save(tmp_path / "x.RData", {"k": reals([1]), "cod": flstock()}, pack))
    table = table.drop("source_facts")
    assert table.columns[3:] == ["n", "m", "f", "plus_group", "fbar_min", "fbar_max"]
    assert table.rows() == [
        ("cod", 2000, 1, 1001, 0.1, None, False, 1, 2),
        ("cod", 2000, 2, 1002, 0.2, 0.5, True, 1, 2),
        ("cod", 2001, 1, 1011, 0.1, None, False, 1, 2),
        ("cod", 2001, 2, 1012, 0.2, 0.5, True, 1, 2),
    ]
    assert_frame_equal(
        rp.read_stock(save(tmp_path / "cod.rds", flstock(), pack), ignore="source_facts"), table
    )


def test_iterations_and_sexes_share_the_slots_that_have_none(tmp_path):
    table = rp.read_stock(save(tmp_path / "a.rds", flstock(unit=("M", "F"), iters=(1, 2, 10))))
    assert table.select("iter", "sex", "year", "age", "n", "m").rows() == [
        (run, sex, year, age, count(age, year, sex[0].upper(), run), age / 10)
        for run, sex, year, age in itertools.product(
            (1, 2, 10), ("female", "male"), (2000, 2001), (1, 2)
        )
    ]


def test_a_list_gives_each_stock_its_name(tmp_path):
    path = save(tmp_path / "a.rds", named({"had": flstock(plus=math.nan), "cod": flstock()}))
    oldest = rp.read_stock(path).filter(year=2000, age=2)
    assert oldest.select("stock", "plus_group").rows() == [("cod", True), ("had", None)]
    assert rp.read_stock(path, "had")["stock"].to_list() == ["had"] * 4
    with pytest.raises(rp.DataError, match='no stock "eel"'):
        rp.read_stock(path, "eel")


def test_harvest_must_be_f(tmp_path):
    path = save(tmp_path / "a.rds", flstock("hr"))
    with pytest.raises(rp.DataError, match="harvest rates"):
        rp.read_stock(path)
    assert "f" not in rp.read_stock(path, ignore="f").columns
    with pytest.warns(rp.DataWarning, match="taken for F"):
        rp.read_stock(save(path, flstock("NA")))


def test_a_plus_group_below_the_oldest_age_is_warned_of(tmp_path):
    with pytest.warns(rp.DataWarning, match="plus group at age 1"):
        assert "plus_group" not in rp.read_stock(save(tmp_path / "a.rds", flstock(plus=1)))


def test_r_files_that_give_no_stock(tmp_path):
    path = save(tmp_path / "a.rda", {"fit": reals([1])})
    with pytest.raises(rp.SchemaError, match='no FLStock, only "fit"'):
        rp.read_stock(path)
    for pack in (lambda data: data[:-90], lambda data: gzip.compress(data)[:-30]):
        with pytest.raises(rp.DataError, match=r"a\.rda"):
            rp.read_stock(save(path, flstock(), pack))


EXPORT = """"slot","age","year","unit","season","area","iter","data","units"
"catch","all","2000","unique","all","unique","1",99,"t"
"stock.n","1","2000","F","all","unique","1",10,"1000"
"stock.n","1","2000","M","all","unique","1",20,"1000"
"mat","1","2000","F","all","unique","1",0.5,""
"harvest","1","2000","unique","ALL","unique","1",0.25,"f"
"""


def test_the_long_export_shares_only_what_has_no_sex(tmp_path):
    path = tmp_path / "cod.csv"
    path.write_text(EXPORT)
    table = rp.read_stock(path)
    assert table.columns == ["stock", "sex", "year", "age", "n", "maturity", "f"]
    assert table.rows() == [
        ("cod", "female", 2000, 1, 10, 0.5, 0.25),
        ("cod", "male", 2000, 1, 20, None, 0.25),
    ]
    path.write_text(EXPORT.replace('"f"', '"hr"'))
    with pytest.raises(rp.DataError, match="harvest rates"):
        rp.read_stock(path)
    path.write_text(EXPORT.replace('"M"', '"F"'))
    with pytest.raises(rp.DataError, match="line 4 repeats"):
        rp.read_stock(path)


def test_one_flquant_is_a_matrix(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text('"","age","year","unit","iter","data"\n"1",3,2000,"unique",1,0.5\n')
    assert rp.read_matrix(path).rows() == [(2000, 3, 0.5)]


def s4(kind, **slots):
    return struct.pack(">i", 0x10319) + pairs({**slots, "class": strings(kind)})


def yearly(values, years):
    axes = {
        "age": ["all"],
        "year": years,
        "unit": ["unique"],
        "season": ["all"],
        "area": ["unique"],
    }
    axes["iter"] = range(1, len(values) // len(years) + 1)
    return reals(values, dimnames=named({name: strings(*labels) for name, labels in axes.items()}))


def test_a_fit_beside_its_stock_is_passed_over_and_alone_is_named(tmp_path):
    slots = {"stock.n": quant(count), "range": reals([2], names=strings("plusgroup"))}
    fit = s4("FLSAM", **slots, mat=yearly([math.nan], [1]))
    both = save(tmp_path / "a.rda", {"fit": fit, "other": s4("FLXSA", **slots), "cod": flstock()})
    assert set(rp.read_stock(both)["stock"]) == {"cod"}
    assert rp.read_stock(both, "other").columns[:-1] == ["stock", "year", "age", "n", "plus_group"]
    with pytest.raises(rp.SchemaError, match=r"a fit \(FLSAM\) with no weights(?s:.*)its FLStock"):
        rp.read_stock(save(tmp_path / "a.rds", fit))


def test_one_odd_stock_does_not_stop_the_others(tmp_path):
    broken = s4("FLStock", **{"stock.n": reals([1]), "range": reals([1])})
    path = save(tmp_path / "a.rda", {"eel": flstock("hr"), "cod": flstock(), "dab": broken})
    with pytest.warns(rp.DataWarning, match='"(eel|dab)" was left out') as caught:
        assert set(rp.read_stock(path)["stock"]) == {"cod"}
    assert len(caught) == 2
    with pytest.raises(rp.DataError, match="harvest rates"):
        rp.read_stock(path, "eel")


def test_an_flsr_pairs_recruits_with_the_year_of_their_ssb(tmp_path):
    pair = s4("FLSR", ssb=yearly([5, 6], [2000, 2001]), rec=yearly([70, 80, 71, 81], [2002, 2003]))
    path = save(tmp_path / "a.rda", {"cod": pair, "stock": flstock()})
    table = rp.read_series(path).select("stock", "iter", "year", "potential", "recruits")
    assert table.rows() == [
        ("cod", 1, 2000, 5, 70),
        ("cod", 1, 2001, 6, 80),
        ("cod", 2, 2000, 5, 71),
        ("cod", 2, 2001, 6, 81),
    ]
    with pytest.raises(rp.SchemaError, match=r"an FLSR(?s:.*)read_series"):
        rp.read_stock(save(tmp_path / "a.rds", pair))
