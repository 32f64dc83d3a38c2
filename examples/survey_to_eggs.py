"""From a simulated survey to ogives, a length key, fecundity, eggs and a stock-recruit curve.

python examples/survey_to_eggs.py
"""

import polars as pl

import rpframe as rp
from rpframe.datasets import survey

WIDTH = 5  # cm: the strata in which fish were chosen for ageing


def estimated_eggs() -> pl.DataFrame:
    """A year table of egg production, with only the numbers at age from the assessment."""
    assessment = rp.datasets.cod().select("stock", "year", "age", "n", "plus_group")
    fish = survey.survey_fish().with_columns(female=pl.col("sex") == "female")
    lengths = survey.survey_lengths()

    maturity = (
        fish.rp.proportion_at_age("mature", lengths, width=WIDTH, by="sex")
        .filter(sex="female")
        .rp.fit_ogive("mature", by="cohort", weights="n_sampled")
    )
    key = fish.rp.age_length_key(lengths, width=WIDTH)
    sex_ratio = fish.rp.fit_ogive("female", on="length", threshold=80)
    weight = fish.rp.fit_power("weight", on="length", by="year")
    fecundity = survey.survey_fecundity().rp.fit_power("fecundity", on=["length", "condition"])

    return (
        assessment.rp.add_fitted(maturity, "female_maturity", nearest=3, significance=0.05)
        .rp.to_length(key, nearest=3)
        .rp.add_fitted(sex_ratio, "sex_ratio")
        .rp.add_fitted(weight, "weight", beyond="extrapolate")
        .with_columns(condition=pl.col("weight") / pl.col("length").rp.cod_weight(unit="kg"))
        .rp.add_fitted(fecundity, "fecundity", beyond="extrapolate")
        .rp.tep()
    )


def main() -> None:
    print("A simulated survey of a simulated cod stock; eggs and recruits are in thousands.")
    eggs, truth = estimated_eggs(), rp.datasets.cod().rp.tep()
    both = pl.concat(
        [
            eggs.with_columns(scenario=pl.lit("from the survey")),
            truth.select(eggs.columns).with_columns(scenario=pl.lit("true biology")),
        ]
    )
    series = both.pivot("scenario", index="year", values="potential").gather_every(10)
    fits = both.rp.fit_sr("ricker").rp.glance().select("scenario", "model", "a", "b", "sigma")
    with pl.Config(tbl_formatting="ASCII_FULL_CONDENSED"):
        for table in (series, fits):
            print(table.with_columns(pl.selectors.float().round_sig_figs(3)))


if __name__ == "__main__":
    main()
