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


SIZES = pl.DataFrame({"length": [6.0, 11, 20, 35, 50, 70, 90, 110]}).with_columns(
    weight=CM**3 / 100 * pl.Series([1.1, 0.9] * 4)
)
IN_KG = pl.DataFrame({"weight": [0.3, 0.6, 1, 1.6, 2.3, 4], "length": [31.0, 39, 46, 54, 61, 74]})


@pytest.mark.parametrize(
    ("sample", "response", "on"),
    [(SIZES, "length", "weight"), (SIZES.with_columns(CM * 10, KG / 1000), "weight", "length")],
    ids=["grams", "mm"],
)
def test_a_sample_in_a_smaller_unit_is_warned_of_though_its_range_covers_the_table(
    sample, response, on
):
    with pytest.warns(rp.DataWarning, match=f"{on} runs from .* same unit"):
        IN_KG.rp.add_fitted(sample.rp.fit_power(response, on), "y", beyond="extrapolate")
    alike = SIZES.with_columns(KG / 1000).rp.fit_power(response, on)
    found = IN_KG.rp.add_fitted(alike, "y")["y"]
    assert found.to_list() == pytest.approx(IN_KG[response].to_list(), rel=0.1)


def test_one_stock_in_another_unit_is_not_hidden_by_the_others():
    def stocks(*tables):
        return pl.concat(
            t.with_columns(stock=pl.lit(s)) for s, t in zip("abc", tables, strict=True)
        )

    kg = SIZES.with_columns(KG / 1000)
    fits = stocks(kg, kg, kg).rp.fit_power("length", "weight")
    with pytest.warns(rp.DataWarning, match='stock "b"'):
        stocks(IN_KG, IN_KG.with_columns(KG * 1000), IN_KG).rp.add_fitted(fits, "y", beyond="hold")


def test_a_weight_fitted_in_grams_beside_one_in_kilograms_is_warned_of():
    with pytest.warns(rp.DataWarning, match="times the table's weight"):
        IN_KG.rp.add_fitted(SIZES.rp.fit_power("weight", "length"), "female_weight")
