"""Large shuffled tables are numbered by another route than small ones, with the same result."""

import numpy as np
import polars as pl
import pytest
from polars import col

from rpframe.tables.groups import Groups

ROWS = 20_000
RANDOM = np.random.default_rng(1)
TABLE = pl.DataFrame(
    {
        "text": pl.Series(RANDOM.integers(0, 50, ROWS)).cast(pl.String).scatter(7, "rare"),
        "whole": RANDOM.choice([-3, 0, 40], ROWS),
        "x": RANDOM.random(ROWS),
    }
).with_columns(
    category=col("text").cast(pl.Categorical),
    ranked=col("whole").cast(pl.String).cast(pl.Enum(["40", "unused", "-3", "0"])),
    gappy=col("whole").replace(0, None),
    sparse=col("whole") * 10**17,
    real=col("whole") / 2,
)


@pytest.mark.parametrize(
    "keys", ["text", "whole", "category", "ranked", "gappy", "sparse", "real", "whole text ranked"]
)
def test_shuffled_groups_are_those_of_polars(keys):
    keys, x = keys.split(), TABLE["x"].to_numpy()
    expected = TABLE.group_by(keys).agg(pl.len(), pl.min("x")).sort(keys, nulls_last=True)
    groups = Groups(TABLE, keys)
    assert groups.labels.equals(expected.select(keys))
    assert groups.labels[groups.ids].equals(TABLE.select(keys))
    assert groups.sizes.tolist() == expected["len"].to_list()
    assert groups.reduce(np.minimum, x).tolist() == expected["x"].to_list()
