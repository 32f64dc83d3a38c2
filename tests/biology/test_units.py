"""From weight to length, and the published relations in the wrong unit."""

import polars as pl
import pytest
from polars import col

import rpframe as rp

COD = rp.datasets.cod()
KG, CM = col("weight"), col("length")


@pytest.mark.parametrize("unit", ["g", "kg"])
@pytest.mark.parametrize("relation", ["long_term", "prespawning"])
def test_cod_length_undoes_cod_weight(unit, relation):
    found = COD.select(CM.rp.cod_weight(relation, unit=unit).rp.cod_length(unit, relation))
    assert found["length"].to_numpy() == pytest.approx(COD["length"].to_numpy())


def test_a_power_law_can_be_inverted():
    table = pl.DataFrame({"y": [80.0, 0, None, 5], "b": [3, 3, 3, 0]})
    found = table.select(col("y").rp.power_law(-2, "b", base=10, inverse=True))
    assert found["y"].to_list() == pytest.approx([20, 0, None, None])


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        (KG.rp.cod_fecundity(), "lengths in cm"),
        ((1000 * KG).rp.cod_fecundity(), "lengths in cm"),
        ((10 * CM).rp.cod_weight(), "lengths in cm"),
        ((CM / 100).rp.cod_weight(), "lengths in cm"),
        (KG.rp.plaice_fecundity(), "lengths in cm"),
        (col("maturity").rp.cod_female_maturity(10 * CM), "lengths in cm"),
        (CM.rp.cod_fecundity(KG / CM.rp.cod_weight()), "multiply weights in kg"),
        (KG.rp.relative_condition(-4.836, 3.014), "units of the standard"),
        (KG.rp.fulton_k(), "1e5 for kg"),
        (KG.rp.cod_length("g"), 'unit="g"'),
        ((1000 * KG).rp.cod_length("kg"), 'unit="kg"'),
    ],
    ids=range(11),
)
def test_the_wrong_unit_is_warned_of(wrong, message):
    with pytest.warns(rp.DataWarning, match=message):
        COD.select(wrong)


def test_the_right_units_are_not_warned_of_even_with_the_youngest_ages():
    table = pl.DataFrame({"length": [0, 4, 12, 25, 38, 50, 70, 100, 130, None]})
    found = table.with_columns(weight=CM.rp.cod_weight(unit="kg")).select(
        eggs=KG.rp.cod_length("kg").rp.cod_fecundity(KG / CM.rp.cod_weight(unit="kg")),
        k=KG.rp.fulton_k(scale=1e5),
    )
    assert found["eggs"][7] == pytest.approx(4.33e6, rel=1e-3)
