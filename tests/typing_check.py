"""This file exists to be type-checked: a verb returns the kind of frame that it is given."""

from typing import assert_type

import polars as pl

import rpframe as rp


def verbs_keep_the_kind_of_frame(eager: pl.DataFrame, lazy: pl.LazyFrame) -> None:
    assert_type(rp.tep(eager), pl.DataFrame)
    assert_type(rp.tep(lazy, lag=3), pl.LazyFrame)
    assert_type(eager.pipe(rp.tep).pipe(rp.fit_sr, "ricker").pipe(rp.glance), pl.DataFrame)
    assert_type(lazy.pipe(rp.reference_points, eager, fbar=(5, 10)), pl.LazyFrame)
    assert_type(rp.fit_ogive(lazy, "mature"), pl.LazyFrame)
    assert_type(rp.read_stock("folder"), pl.DataFrame)
    rp.fit_sr(eager, error="gamma")  # type: ignore[arg-type]
    rp.tep(eager, lagg=3)  # type: ignore[call-arg]
