"""Fit the table of exponents that `assume_eggs(species=)` uses.

    python examples/fecundity_exponents.py FECUNDITY.csv > rpframe/biology/fecundity_exponents.csv

The input, plain or gzipped, is the table of 7,737 fecundities of 177 species that Barneche,
Robertson, White and Marshall (2018, Science 360: 642) published under CC0.

Studies differ in method and in the sizes that they sampled, so one line through all of a species'
fish would confuse those differences with the effect of size. Each study and place gets its own
power law instead, and the exponents are pooled with a random effect (DerSimonian and Laird).
"""

import gzip
import sys
from pathlib import Path

import polars as pl
from polars import col

import rpframe as rp

FEWEST_IN_A_SAMPLE, FEWEST_OF_A_SPECIES, LARGEST_ERROR = 10, 20, 0.25
# Where only length was measured, we assume that weight rises as its cube, give or take this much.
CUBE, CUBE_SD = 3.0, 0.1


def records(path: Path) -> pl.DataFrame:
    """A row per record, with its size as a weight if it has one, and else as a length."""
    data = path.read_bytes()
    text = (gzip.decompress(data) if path.suffix == ".gz" else data).decode("latin-1")
    table = pl.read_csv(text.encode(), null_values=["NA", ""], infer_schema_length=None)
    # A study whose every row states another sample size lists yearly or regional means.
    of_means = (2 * col("sampleSize").n_unique() > pl.len()).over("Species", "ReferencePdf")
    return table.filter(~of_means).select(
        species="Species",
        study="ReferencePdf",
        place="Location",
        measured=pl.when(col("FemaleMass_g").is_null())
        .then(pl.lit("length"))
        .otherwise(pl.lit("weight")),
        size=pl.coalesce("FemaleMass_g", "FemaleSize_mm"),
        fecundity="Fecundity_nOfEggs_per_female",
    )


def exponents(fish: pl.DataFrame) -> pl.DataFrame:
    """A row per species that has enough records."""
    by_length = col("measured") == "length"
    per_weight = pl.when(by_length).then(CUBE).otherwise(1)
    samples = (
        rp.fit_power(fish, "fecundity", "size", by=["species", "study", "place", "measured"])
        .filter(col("status") == "ok", col("n") >= FEWEST_IN_A_SAMPLE)
        .with_columns(b=col("size_exponent") / per_weight, se=col("size_exponent_se") / per_weight)
    )

    b, fixed = col("b"), col("se") ** -2
    scatter = (fixed * (b - (fixed * b).sum() / fixed.sum()) ** 2).sum()
    excess = (scatter - (pl.len() - 1)) / (fixed.sum() - (fixed**2).sum() / fixed.sum())
    between = pl.when(pl.len() > 1).then(excess.clip(0)).otherwise(0)
    samples = samples.with_columns(between=between.over("species"))
    weight = 1 / (col("se") ** 2 + col("between"))
    conversion = (weight * b * by_length).sum() / weight.sum() * CUBE_SD / CUBE
    # The compilation's own key for a study: first author, year, journal and volume, and page.
    source = col("study").str.strip_suffix(".pdf")
    return (
        samples.group_by("species")
        .agg(
            exponent=((weight * b).sum() / weight.sum()).round(3),
            exponent_se=(1 / weight.sum() + conversion**2).sqrt().round(3),
            n=col("n").sum(),
            n_studies=col("study").n_unique().cast(pl.Int64),
            measured=pl.when(col("measured").n_unique() > 1)
            .then(pl.lit("both"))
            .otherwise(col("measured").first()),
            sources=source.unique().sort().str.join("; "),
        )
        .filter(col("n") >= FEWEST_OF_A_SPECIES, col("exponent_se") <= LARGEST_ERROR)
        .sort("species")
    )


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    print(exponents(records(Path(sys.argv[1]))).write_csv(), end="")
