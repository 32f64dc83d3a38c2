"""Move a fit's productivity to that of a stated environment, or of an earlier year."""

from collections.abc import Callable, Mapping
from numbers import Real

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import Floats, nearest_known, pick
from rpframe.numerics.recruitment.relationships import Recruitment
from rpframe.recruitment.fit_table import FitTable
from rpframe.stock.pairing import FittedStocks
from rpframe.stock.units import by_year
from rpframe.tables.errors import DataError, hinted


def productivity_shift(
    fits: FitTable, covariates: Mapping[str, float] | None
) -> Callable[[FittedStocks], Recruitment]:
    """What gives some cases their curves under the covariates, in the years of their lives."""
    environment = _environment(fits, {} if covariates is None else covariates)

    def shifted(cases: FittedStocks) -> Recruitment:
        assert cases.recruitment is not None
        curves, shift = cases.recruitment.parameters, environment[cases.fit] + _drift(fits, cases)
        return cases.recruitment._replace(parameters=curves._replace(log_a=curves.log_a + shift))

    return shifted


def _environment(fits: FitTable, covariates: Mapping[str, float]) -> Floats:
    """The change in each fit's ln a."""
    if not isinstance(covariates, Mapping) or not all(
        isinstance(value, Real) and np.isfinite(float(value)) for value in covariates.values()
    ):
        raise ValueError(f"covariates must be {{name: number}}, not {covariates!r}")
    shift = np.zeros(fits.groups.count)
    if covariates and not fits.fitted:
        fault = "a parameter table does not hold the effects of covariates"
        raise DataError(hinted(fault, "pass the table that .rp.fit_sr(covariates=...) returned"))
    for name, value in covariates.items():
        effects = fits.effects.filter(pl.col("term") == name)
        rows = effects["fit"].to_numpy()
        if (lacking := ~np.isin(np.arange(len(shift)), rows)).any():
            fault = f'the fit for {fits.groups.some(lacking)} has no covariate "{name}"'
            raise fits.groups.refusal(
                lacking, fault, f'fit it with .rp.fit_sr(covariates="{name}")'
            )
        shift[rows] += (effects["estimate"] * (value - effects["mean"])).to_numpy()
    return shift


def _drift(fits: FitTable, cases: FittedStocks) -> Floats | float:
    """Each case's ln a in the year of its life, less the last year's."""
    drifting = fits["drift_sd"][cases.fit] > 0
    if cases.until is None or not drifting.any():
        return 0.0
    if not (fits.fitted and {"year", "drift"} <= set(fits.table.columns)):
        fault = "a parameter table holds only the last year's productivity"
        raise DataError(hinted(fault, "pass the table that .rp.fit_sr(drift=True) returned"))
    years = cases.life.cube.year[cases.stock]
    path = by_year(fits, cases.fit, years, "drift")
    # Beyond the years that were fitted, the walk is expected to stay where it was.
    path = pick(nearest_known(path, axis=1), cases.until[cases.stock] - years[:, 0])
    return np.where(drifting, path, 0)
