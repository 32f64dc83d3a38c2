"""Results with empty columns can be fed back from formats that lose those columns' types."""

import polars as pl
import pytest
from polars import col
from storing import through_csv, through_ndjson, through_pandas
from support import same

import rpframe as rp

COD = rp.datasets.cod()
YEARS = COD.rp.indices("constant", "ssb")
TOO_FEW = YEARS.filter(col("year") > 2018).rp.fit_sr()
NO_POINTS = COD.rp.reference_points(TOO_FEW)
# A CSV reader guesses from 100 rows, so the later values of c come back as text.
LATE_C = pl.concat(COD.rp.bootstrap(model, 120, 1) for model in ("ricker", "saila_lorda"))
NO_F = COD.with_columns(f=pl.lit(None, pl.Float64))

CASES = {
    "draws": (LATE_C, rp.summarise_draws),
    "curves": (LATE_C, lambda draws: draws.rp.predict([1e5])),
    "failed fits": (TOO_FEW, rp.glance),
    "no limits": (NO_POINTS, lambda points: COD.rp.status(points)),
    "no changes": (NO_POINTS, lambda points: YEARS.rp.index_sensitivity(points)),
    "no status": (COD.rp.status(NO_POINTS), rp.status_summary),
    "no agreement": (COD.rp.status(NO_POINTS), rp.agreement),
    "no spr": (NO_F.rp.ssb(), rp.replacement),
    "no f": (NO_F, rp.check),
}


@pytest.mark.filterwarnings("ignore::rpframe.DataWarning")
@pytest.mark.parametrize("stored", [through_csv, through_ndjson, through_pandas])
@pytest.mark.parametrize("case", CASES)
def test_a_stored_result_gives_what_the_original_gives(case, stored):
    table, then = CASES[case]
    expected = then(table)
    for back in (stored(table), stored(table).rp.prepare().lazy()):
        same(then(back).lazy().collect().cast(dict(expected.schema)), expected, rel=1e-7)


def test_text_that_is_not_a_number_is_still_refused():
    typed = pl.DataFrame({"model": ["ricker"], "a": 2.0, "b": "0,5"})
    with pytest.raises(rp.SchemaError, match='"b" must hold numbers'):
        typed.rp.predict([1])
