"""The rates of mortality that a report prints, by morph, area, year, season and age."""

import numpy as np

from rpframe.io.models.output import ratio
from rpframe.io.models.stock_synthesis.report import Report, Section
from rpframe.numerics.core.arrays import Floats
from rpframe.tables.errors import DataError


class Rates:
    """Each rate is over its season, and has the shape of the numbers `n`."""

    def __init__(
        self, report: Report, axes: dict[str, Floats], morphs: Section, seasons: Floats, n: Floats
    ) -> None:
        self.report, self.axes, self.morphs, self.n = report, axes, morphs, n
        self.seasons = seasons[:, None]

    def natural(self, *, by_year: bool) -> Floats | None:
        """M. Older versions print the first year's, and the others as the Z of an unfished run.

        That Z is used if M is wanted `by_year`, or if there is nothing else.
        """
        section = self.report.section("Natural_Mortality", "0")
        # Platoons share their rows, and so do areas.
        birth = "settlement" if section and "settlement" in section.header else "birthseas"
        stated = self._gridded(section, ("bio_pattern", "sex", birth), ("yr", "seas"))
        yearly = bool(section and "yr" in section.header)
        if yearly and stated is not None and np.isnan(stated).any():
            # Version 3.23 prints the first and the last year's.
            yearly, stated = False, np.where(np.isnan(stated), stated[:, :, :1], stated)
        stated = None if stated is None or np.isnan(stated).any() else stated * self.seasons
        if stated is not None and (yearly or not by_year):
            return stated
        if (unfished := self._annual("Z_AT_AGE_Annual_1")) is None:
            return stated
        if stated is not None:
            self._drop_mixed(unfished)
        for age in range(1, self.n.shape[-1])[-2:]:
            rise = 1.0 if stated is None else ratio(stated[..., age], stated[..., age - 1], 1.0)
            own = unfished[..., age]
            unfished[..., age] = np.where(np.isnan(own), unfished[..., age - 1] * rise, own)
        return stated if np.isnan(unfished).any() else unfished

    def total(self) -> Floats | None:
        """Z; NaN where it is not printed, as for the plus group in the annual table."""
        try:
            section = self.report.section("Report_Z_by_area_morph_platoon", "morph")
        except DataError:
            section = None  # Version 3.30.18 prints more values in a row than its header has.
        rates = self._gridded(section, ("morph",), ("area", "yr", "seas"))
        if rates is not None:
            return rates * self.seasons
        if (rates := self._annual("Z_AT_AGE_Annual_2")) is not None:
            self._drop_mixed(rates)
        return rates

    def _drop_mixed(self, annual: Floats) -> None:
        """Some versions note that the Z before the plus group is that of both ages together."""
        if "for maxage-1 includes numbers at maxage" in self.report.text and annual.shape[-1] > 2:
            annual[..., -2] = np.nan

    def _annual(self, title: str) -> Floats | None:
        """A year's rate, spread over the seasons in which the fish are there."""
        rates = self._gridded(self.report.section(title, "0"), ("bio_pattern", "sex"), ("yr",))
        present = self.seasons * (self.n.sum(1, keepdims=True) > 0)
        shares = ratio(present, present.sum(3, keepdims=True), self.seasons)
        return None if rates is None else rates * shares

    def _gridded(
        self, section: Section | None, kinds: tuple[str, ...], times: tuple[str, ...]
    ) -> Floats | None:
        """A section's values. They hold for all of any of `kinds` and `times` that it lacks."""
        if section is None or not section.rows:
            return None
        kinds = tuple(k for k in kinds if k in section.header and k in self.morphs.header)
        labels = {name: np.unique(self.morphs[name]) for name in kinds}
        axes = {name: self.axes[name] for name in times if name in section.header}
        rates = section.only(era=["TIME"]).gridded(labels | axes)
        rates = rates[tuple(np.searchsorted(labels[name], self.morphs[name]) for name in kinds)]
        shape = [len(axes[name]) if name in axes else 1 for name in ("area", "yr", "seas")]
        return np.broadcast_to(rates.reshape(-1, *shape, section.ages), self.n.shape)
