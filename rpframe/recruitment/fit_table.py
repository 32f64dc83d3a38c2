"""Read fits back, from a fitted year table or from a parameter table."""

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import BOUNDARY, FAILED, OK, Bools, Floats, Ints
from rpframe.numerics.core.caching import cached_property
from rpframe.numerics.recruitment.curves import ALIASES, CURVES, Curve, Parameters
from rpframe.numerics.recruitment.relationships import Recruitment
from rpframe.numerics.recruitment.smoothers import SMOOTHERS, Smoother
from rpframe.numerics.recruitment.steepness import LEAST_STEEPNESS
from rpframe.potential.series import Series
from rpframe.recruitment.models import MODELS
from rpframe.recruitment.record import EFFECT, STEEPNESS
from rpframe.recruitment.steepness import STEEP_CURVES, broken_range
from rpframe.tables.arguments import By
from rpframe.tables.columns import duplicate_error, keys_of, listed, numbers, require, unchecked
from rpframe.tables.errors import DataError, SchemaError, hinted, warn
from rpframe.tables.groups import Groups
from rpframe.tables.results import STATUSES
from rpframe.tables.vocabulary import Kind

# How far typed values of one curve may disagree, as a share.
_ROUNDING = 0.02
_MODEL_CODES = {name: code for code, name in enumerate(MODELS)}
_MODEL_CODES |= {alias: _MODEL_CODES[name] for alias, name in ALIASES.items()}
_STATUS_CODES = {name: code for code, name in enumerate(STATUSES.tolist())}
_NO_EFFECTS = pl.DataFrame(schema={"fit": pl.get_index_type(), **EFFECT.to_schema()})
# Up to this many words are looked up in Python, which is quicker than starting a query.
_FEW = 2000


def _coded(words: pl.Series, codes: dict[str, int], other: int) -> Ints:
    """Each word's code, in any case."""
    if len(words) <= _FEW:
        return np.array([codes.get(str(word).lower(), other) for word in words.to_list()], int)
    lower = words.cast(pl.String).str.to_lowercase()
    return lower.replace_strict(codes, default=other, return_dtype=pl.Int64).to_numpy()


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
        self.fitted = "fit" in table.columns and isinstance(table["fit"].dtype, pl.Struct)
        if not self.fitted and (fitted or not {"a", "log_a", "steepness"} & set(table.columns)):
            kinds = "" if fitted else ', or a parameter table with "model", "a" and "b"'
            fault = f"{purpose} needs a fitted year table{kinds}, but got {listed(table.columns)}"
            raise SchemaError(hinted(fault, "call .rp.fit_sr() first"))
        require(table, ["model"], purpose)
        self.keys = keys_of(table, by)
        self.groups = Groups(table, self.keys)
        if self.fitted:
            fields = table["fit"].struct.unnest()
            self._refuse_mixed_fits(fields)
            if self.groups.count == 1:
                self.rows = fields.slice(0, 1).unnest("detail")
            else:
                self.rows = fields[self.groups.firsts].unnest("detail")
        elif self.groups.count < table.height:
            raise duplicate_error(table, self.keys, [])
        else:
            self.rows = table[self.groups.firsts]

    def _refuse_mixed_fits(self, fields: pl.DataFrame) -> None:
        mixed = np.zeros(self.groups.count, bool)
        for name in ("rss", "n"):
            values = np.fmax(unchecked(fields, name), -1)
            mixed |= self.groups.reduce(np.minimum, values) < self.groups.reduce(np.maximum, values)
        if mixed.any():
            fault = f"{self.groups.some(mixed)} holds more than one fit"
            raise self.groups.refusal(
                mixed, fault, "name the column that tells them apart with by="
            )

    def __getitem__(self, name: str) -> Floats:
        """A numeric field for each fit; NaN if the table lacks it."""
        if name not in self._names:
            return np.full(self.groups.count, np.nan)
        return unchecked(self.rows, name)

    @cached_property
    def _names(self) -> frozenset[str]:
        return frozenset(self.rows.columns)

    @cached_property
    def _model_codes(self) -> Ints:
        names = self.groups.labels["model"]
        codes = _coded(names, _MODEL_CODES, -1)
        if (codes < 0).any():
            raise DataError(f'unknown model "{names.filter(codes < 0)[0]}": use {listed(MODELS)}')
        return codes

    def of(self, *models: str) -> Bools:
        """Which fits are of these models."""
        return np.array([model in models for model in MODELS])[self._model_codes]

    @cached_property
    def curves(self) -> dict[str, Curve]:
        """The parametric curves that some fit has, by name."""
        used = np.bincount(self._model_codes, minlength=len(MODELS)).tolist()
        return {name: curve for (name, curve), n in zip(CURVES.items(), used, strict=False) if n}

    @cached_property
    def lognormal(self) -> Bools:
        """Whether each fit's error is lognormal."""
        if self.fitted:
            return self["lognormal"] == 1
        if "error" not in self.rows.columns:
            return np.ones(self.groups.count, bool)
        errors = self.rows["error"].cast(pl.String).str.to_lowercase().fill_null("lognormal")
        if unknown := set(errors.unique()) - {"lognormal", "normal", ""}:
            raise DataError(f'error must be "lognormal" or "normal", not {listed(sorted(unknown))}')
        return (errors != "normal").to_numpy()

    @cached_property
    def parameters(self) -> Parameters:
        """Each fit's parameters: from `a` where it is given, or else `log_a`, or `steepness`."""
        if not self.fitted:
            self._require_terms()
        a, b, c = (self._checked(name, "real") for name in "abc")
        power = np.where(np.isnan(a), self["power"], np.nan)
        parameters = Parameters(np.where(np.isnan(a), self["log_a"], np.log(a)), b, c, power)
        if self.fitted:
            return parameters
        self._warn_of_spare_terms(b, c)
        return self._with_steepness(parameters) if "steepness" in self.rows.columns else parameters

    def _checked(self, name: str, kind: Kind) -> Floats:
        if self.fitted or name not in self.rows.columns:
            return self[name]
        return numbers(self.rows, name, self.keys, kind)

    @cached_property
    def _by_steepness(self) -> Bools:
        """The rows of a parameter table that have a steepness in place of `a`."""
        return np.isnan(self["a"]) & np.isnan(self["log_a"]) & ~np.isnan(self["steepness"])

    def _require_terms(self) -> None:
        if self._by_steepness.any() or not {"a", "log_a"} & set(self.rows.columns):
            require(self.rows, STEEPNESS, "a parameter table with steepness in place of a and b")
        used = [curve for name, curve in CURVES.items() if self.of(name)[~self._by_steepness].any()]
        require(self.rows, [t for curve in used for t in curve.terms[1:]], "the parameter table")

    def _warn_of_spare_terms(self, b: Floats, c: Floats) -> None:
        """Warn of a value for a parameter that the row's curve does not have."""
        for name, curve in self.curves.items():
            # A Ricker curve with c = 1 is the Saila-Lorda curve that the row says it is.
            implied = curve.saila_lorda_power(c)
            spare = {"b": b, "c": c if implied is None else np.where(c == implied, np.nan, c)}
            for term in spare.keys() - set(curve.terms):
                if (given := self.of(name) & (np.nan_to_num(spare[term]) != 0)).any():
                    where = self.groups.some(given)
                    warn("spare", f"{name} has no parameter {term}, so it is not used in {where}")

    def _with_steepness(self, given: Parameters) -> Parameters:
        """Fill in the curves that are given by steepness, and check those that are given twice."""
        if (other := self._by_steepness & ~self.of(*STEEP_CURVES)).any():
            fault = f"a steepness does not determine the curve of {self.groups.some(other)}"
            raise self.groups.refusal(other, fault, f"give a and b, or use {listed(STEEP_CURVES)}")
        steepness, r0, spr0 = (self._checked(name, "real") for name in STEEPNESS)
        for name, curve in STEEP_CURVES.items():
            rows = self._by_steepness & self.of(name)
            if rule := broken_range(name, steepness[rows]):
                wrong = rows & ~(
                    (steepness > LEAST_STEEPNESS) & (steepness <= curve.most_steepness)
                )
                raise self.groups.refusal(
                    wrong, f"{rule}, but is {steepness[wrong][0]:g} in {self.groups.some(wrong)}"
                )
            implied = curve.steepness(given, spr0), curve.unfished_recruits(given, spr0)
            apart = np.abs(np.log(np.array(implied) / [steepness, r0])) > _ROUNDING
            if (differs := self.of(name) & apart.any(axis=0)).any():
                warn(
                    "steepness",
                    f"a and b are used, and they contradict steepness or r0 in "
                    f"{self.groups.some(differs)}; to use those, drop a, b and log_a",
                )
            typed = curve.from_steepness(steepness, np.where(r0 > 0, r0, np.nan), spr0)
            given = Parameters(*np.where(rows, typed, given))
        return given

    @cached_property
    def status(self) -> Ints:
        """Each fit's status. Parameters that no curve can have count as failed."""
        status = np.full(self.groups.count, OK)
        if "status" in self.rows.columns:
            status += _coded(self.rows["status"], _STATUS_CODES, OK)
        log_a, b, c, power = self.parameters
        wrong = np.zeros(len(status), bool)
        for name, curve in self.curves.items():
            broken = ~np.isfinite(log_a) | (np.isnan(power) & curve.impossible(b, c))
            wrong |= self.of(name) & broken & (status <= BOUNDARY)
        if wrong.any():
            where = self.groups.some(wrong)
            warn("parameters", f"parameters are missing or impossible for their curve, in {where}")
        return np.where(wrong, FAILED, status)

    @cached_property
    def effects(self) -> pl.DataFrame:
        """A row per covariate of a fitted table, with its fit's number in `fit`."""
        if self.rows["covariates"].null_count() == self.rows.height:
            return _NO_EFFECTS
        texts = self.rows.select("covariates").with_row_index("fit").drop_nulls()
        lists = texts.with_columns(pl.col("covariates").str.json_decode(pl.List(EFFECT)))
        return lists.explode("covariates", empty_as_null=False).unnest("covariates")

    @cached_property
    def series(self) -> Series:
        """The rows of a fitted table."""
        return Series(self.table, self.by, "a smoother")

    @cached_property
    def was_fitted(self) -> Bools:
        """The rows of a fitted table that are pairs of their fit: those with a residual."""
        return ~np.isnan(unchecked(self.table, "residual"))

    @cached_property
    def pairs(self) -> Groups:
        """The groups of `series` with only those rows."""
        return self.series.groups.where(self.was_fitted)

    def smoother(self, group: int) -> Smoother:
        """Rebuild a loess or Cauchy fit from its rows, which must be those it was fitted to."""
        name = self.groups.name(group)
        if not self.fitted:
            fault = f"a smoother has no parameters, so a parameter table cannot stand for {name}"
            raise DataError(hinted(fault, "pass the table that .rp.fit_sr() returned"))
        series, lognormal = self.series, bool(self.lognormal[group])
        rows = series.groups.rows(group)
        s, r = series.potential[rows], series.recruits[rows]
        # The residuals tell which year classes were left out, whatever became of their mark.
        counted = self.was_fitted if "residual" in self.table.columns else series.estimated
        used = counted[rows] & ((s > 0) & (r > 0) if lognormal else series.complete[rows])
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
