"""Read fits back, from a fitted year table or from a parameter table."""

from functools import cached_property

import numpy as np
import polars as pl

from rpframe.numerics.arrays import BOUNDARY, FAILED, OK, Bools, Floats, Ints
from rpframe.numerics.curves import ALIASES, CURVES, Curve, Parameters
from rpframe.numerics.recruitment import Recruitment
from rpframe.numerics.smoothers import SMOOTHERS, Smoother
from rpframe.potential.series import Series
from rpframe.recruitment.models import MODELS
from rpframe.recruitment.record import EFFECT
from rpframe.tables.arguments import By
from rpframe.tables.columns import duplicate_error, keys_of, listed, numbers, require, unchecked
from rpframe.tables.errors import DataError, SchemaError, hinted, warn
from rpframe.tables.groups import Groups
from rpframe.tables.results import STATUSES


class FitTable:
    """The fits in a table, a group for each.

    Attributes
    ----------
    table
        The table as given.
    rows
        A row per fit, in the groups' order, with the fields of `fit` as columns.
    """

    def __init__(self, table: pl.DataFrame, by: By, purpose: str, *, fitted: bool = False) -> None:
        self.table, self.by = table, by
        self.fitted = isinstance(table.schema.get("fit"), pl.Struct)
        if not self.fitted and (fitted or not {"a", "log_a"} & set(table.columns)):
            kinds = "" if fitted else ', or a parameter table with "model", "a" and "b"'
            fault = f"{purpose} needs a fitted year table{kinds}, but got {listed(table.columns)}"
            raise SchemaError(hinted(fault, "call .rp.fit_sr() first"))
        require(table, ["model"], purpose)
        self.keys = keys_of(table, by)
        self.groups = Groups(table, self.keys)
        if self.fitted:
            self._refuse_mixed_fits()
            fit = table["fit"].gather(self.groups.firsts)
            self.rows = fit.struct.unnest().unnest("detail")
        elif self.groups.count < table.height:
            raise duplicate_error(table, self.keys, [])
        else:
            self.rows = table[self.groups.firsts]

    def _refuse_mixed_fits(self) -> None:
        fit = self.table["fit"].struct
        rss, n = (
            fit.field(name).cast(pl.Float64).fill_null(-1).to_numpy() for name in ("rss", "n")
        )
        mixed = np.zeros(self.groups.count, bool)
        for values in (rss, n):
            mixed |= self.groups.reduce(np.minimum, values) < self.groups.reduce(np.maximum, values)
        if mixed.any():
            fault = f"{self.groups.some(mixed)} holds more than one fit"
            raise DataError(hinted(fault, "name the column that tells them apart with by="))

    def __getitem__(self, name: str) -> Floats:
        """A numeric field for each fit; NaN if the table lacks it."""
        if name not in self.rows.columns:
            return np.full(self.groups.count, np.nan)
        return unchecked(self.rows, name)

    @cached_property
    def _model_codes(self) -> Ints:
        names = self.groups.labels["model"].cast(pl.String)
        known = {name: code for code, name in enumerate(MODELS)}
        known |= {alias: known[name] for alias, name in ALIASES.items()}
        codes = names.str.to_lowercase().replace_strict(known, default=-1, return_dtype=pl.Int64)
        if (codes < 0).any():
            raise DataError(f'unknown model "{names.filter(codes < 0)[0]}": use {listed(MODELS)}')
        return codes.to_numpy()

    def of(self, *models: str) -> Bools:
        """Which fits are of these models."""
        return np.isin(self._model_codes, [MODELS.index(model) for model in models])

    @cached_property
    def lognormal(self) -> Bools:
        """Whether each fit's error is lognormal."""
        if self.fitted:
            return self["lognormal"] == 1
        if "error" not in self.rows.columns:
            return np.ones(self.groups.count, bool)
        return self.rows["error"].cast(pl.String).ne_missing("normal").to_numpy()

    @cached_property
    def parameters(self) -> Parameters:
        """Each fit's parameters. `a` is used where it is given, and `log_a` elsewhere."""
        used = [CURVES[name] for name in CURVES if self.of(name).any()]
        terms = [term for curve in used for term in curve.terms[1:]]
        require(self.rows, terms, "the parameter table")
        a, b, c = (
            numbers(self.rows, name, self.keys, "real") if name in self.rows.columns else self[name]
            for name in "abc"
        )
        power = np.where(np.isnan(a), self["power"], np.nan)
        return Parameters(np.where(np.isnan(a), self["log_a"], np.log(a)), b, c, power)

    @cached_property
    def status(self) -> Ints:
        """Each fit's status. Parameters that no curve can have count as failed."""
        status = np.full(self.groups.count, OK)
        if "status" in self.rows.columns:
            codes = {str(name): code for code, name in enumerate(STATUSES)}
            given = self.rows["status"].cast(pl.String)
            status += given.replace_strict(codes, default=OK, return_dtype=pl.Int64).to_numpy()
        log_a, b, c, power = self.parameters
        wrong = np.zeros(len(status), bool)
        for name, curve in CURVES.items():
            broken = ~np.isfinite(log_a)
            for term, values in zip(curve.terms[1:], (b, c), strict=False):
                zero_allowed = (name, term) == ("beverton_holt", "b")
                negative = curve.positive & ((values < 0) | ((values == 0) & (not zero_allowed)))
                broken |= np.isnan(power) & (np.isnan(values) | negative)
            wrong |= self.of(name) & broken & (status <= BOUNDARY)
        if wrong.any():
            where = self.groups.some(wrong)
            warn("parameters", f"parameters are missing or impossible for their curve, in {where}")
        return np.where(wrong, FAILED, status)

    @cached_property
    def effects(self) -> pl.DataFrame:
        """A row per covariate of a fitted table, with its fit's number in `fit`."""
        texts = self.rows.select("covariates").with_row_index("fit").drop_nulls()
        lists = texts.with_columns(pl.col("covariates").str.json_decode(pl.List(EFFECT)))
        return lists.explode("covariates", empty_as_null=False).unnest("covariates")

    @cached_property
    def series(self) -> Series:
        """The rows of a fitted table."""
        return Series(self.table, self.by, "a smoother")

    def smoother(self, group: int) -> Smoother:
        """Rebuild a loess or Cauchy fit from its rows, which must be those it was fitted to."""
        name = self.groups.name(group)
        if not self.fitted:
            fault = f"a smoother has no parameters, so a parameter table cannot stand for {name}"
            raise DataError(hinted(fault, "pass the table that .rp.fit_sr() returned"))
        series, lognormal = self.series, bool(self.lognormal[group])
        rows = series.groups.rows(group)
        s, r = series.potential[rows], series.recruits[rows]
        used = (s > 0) & (r > 0) if lognormal else series.paired[rows]
        fit = {key: self[key][group] for key in ("n", "rss", "span", "degree", "scale", "hold")}
        degree = int(np.nan_to_num(fit["degree"]))
        smoother = Smoother(
            s[used], r[used], lognormal, bool(fit["hold"]), fit["span"], degree, fit["scale"]
        )
        if used.sum() != fit["n"]:
            fault = f"{name} was fitted to {fit['n']:.0f} pairs, but the table now has {used.sum()}"
        elif not np.allclose(
            [smoother.residuals @ smoother.residuals, smoother.s.min()],
            [fit["rss"], self["potential_min"][group]],
            rtol=1e-7,
            atol=np.array([1e-20 * (smoother.y @ smoother.y), 0]),
        ):
            fault = f"the pairs of {name} have changed since it was fitted"
        else:
            return smoother
        hint = "rows were dropped or changed, and a smoother needs them all; filter, then fit"
        raise DataError(hinted(fault, hint))

    @cached_property
    def recruitment(self) -> Recruitment:
        """The fits as relationships."""
        forms: list[Curve | Smoother] = list(CURVES.values())
        kind = np.where(self.status <= BOUNDARY, self._model_codes, -1)
        for group in np.flatnonzero(self.of(*SMOOTHERS) & (kind >= 0)):
            kind[group] = len(forms)
            forms.append(self.smoother(int(group)))
        return Recruitment(forms, kind, self.parameters)
