"""Biology taken from a paper."""

import polars as pl


def hake() -> pl.DataFrame:
    """Southern hake by 10 cm length class, for the length-structured verbs.

    Weight (kg), the two ogives, sex ratio and eggs per gram are Table 1 of Cerviño,
    Domínguez-Petit, Jardim, Mehault, Piñeiro and Saborido-Rey, "Impact of egg production and
    stock structure on MSY reference points and its management implications for southern hake".
    `fecundity` extrapolates their relation beyond 80 cm, so `tep` is their EPexp. The column
    `tep_capped` holds it at the value for 80 cm, and as an index is their EPct.

    The paper gives no growth, mortality or selectivity. These are **assumptions** of ours: an
    asymptotic length of 130 cm, k = 0.165, a CV of length at age of 0.1, M = 0.4, spawning at
    the end of the first quarter, and logistic selection with half of the fish caught at 30 cm.
    """
    table = pl.DataFrame(
        {
            "length": [5.5 + 10 * place for place in range(13)],
            "weight": [
                0.0, 0.03, 0.13, 0.33, 0.69, 1.25, 2.05, 3.13, 4.54, 6.32, 8.52, 11.18, 14.17,
            ],
            "maturity": [0.0, 0.02, 0.11, 0.46, 0.87, 0.98, *[1.0] * 7],
            "sex_ratio": [0.4, 0.42, 0.5, 0.43, 0.58, 0.93, *[1.0] * 7],
            "female_maturity": [0.0, 0.0, 0.0, 0.09, 0.61, 0.94, 0.99, *[1.0] * 6],
            "eggs_per_gram": [
                0.0, 0.0, 0.1, 4.2, 11.95, 22.5, 35.83, 51.92, 70.77, 92.35, 116.65, 143.68, 171.83,
            ],
            "eggs_per_gram_capped": [0.0, 0.0, 0.72, 7.22, 11.95, 22.5, 35.83, 51.92, *[59.95] * 5],
        }
    )  # fmt: skip
    grams, mature_females = 1000 * pl.col("weight"), pl.col("female_maturity") * pl.col("sex_ratio")
    return table.select(
        pl.lit("southern-hake").alias("stock"),
        pl.all(),
        fecundity=grams * pl.col("eggs_per_gram"),
        tep_capped=grams * pl.col("eggs_per_gram_capped") * mature_females,
        m=0.4,
        f=0.7 / (1 + (-0.2 * (pl.col("length") - 30)).exp()),
        m_spwn=0.25,
        growth_l_inf=130.0,
        growth_k=0.165,
        growth_cv=0.1,
    )
