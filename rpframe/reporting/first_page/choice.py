"""Which of a stock's points the first page shows, and which of those it leads with."""

import numpy as np

from rpframe.reference.benchmarks.carrying import OF_YIELD
from rpframe.reference.benchmarks.given import is_f, is_potential, spr_share
from rpframe.reference.benchmarks.rows import has_constant_recruits
from rpframe.reporting.analysis import Analysis
from rpframe.reporting.analysis.points import Point

_MOST_F, _MOST_SIZES = 2, 4
# A point that we miss by less than this still moves much as ours does, and keeps its place.
_FAR_OFF = 0.1
# After the agreed points and the one that the limit is built on, in the order in which
# assessments use them.
_USUAL = ("f_msy", "f_spr40", "f_spr35", "f_spr30", "limit", "trigger", "potential_msy")


class Choice:
    """The points that management is likeliest to use, the foremost first.

    Attributes
    ----------
    indices, rival
        The table's columns, and the index that the sentences set against the base.
    fs, sizes, msy
        The names of the values of F, of the sizes of the stock, and of the yield.
    left_out
        Published points that we cannot rebuild, and so do not carry where another F will do.
    """

    def __init__(self, analysis: Analysis) -> None:
        self.stock = stock = analysis.stock
        self.points = points = analysis.points
        self.rival = stock.indices[1] if len(stock.indices) > 1 else None
        females = stock.of_kind("fsb") if self.rival and stock.kind(self.rival) == "tep" else None
        self.indices = list(dict.fromkeys(filter(None, (stock.base, females, self.rival))))
        usable = [name for name in points.names if self._is_usable(name)]
        usable.sort(key=self._priority)
        # Points of yield per recruit are the same in every index, so they answer nothing. An
        # assessment that builds its limit on a proxy has set its Fmsy aside.
        idle = (*OF_YIELD, *["f_msy"] * (self._proxy is not None))
        fs = [k for k in usable if is_f(k) and (k not in idle or k in points.agreed)]
        lost = [k for k in usable if self.is_missed(k) and self.base(k).rebuilt is None]
        self.left_out = [k for k in lost if k != "limit"] if set(fs) - set(lost) else []
        usable = [name for name in usable if name not in self.left_out]
        self.fs = [name for name in fs if name in usable][:_MOST_F]
        sizes = [name for name in usable if is_potential(name) and self.base(name).latest]
        self.sizes = [name for name in sizes if self._is_used(name)][:_MOST_SIZES]
        self.msy = ["msy"] * ("msy" in usable and "f_msy" in self.fs and self.is_published("f_msy"))

    @property
    def shown(self) -> list[str]:
        """Every point of the table."""
        return [*self.fs, *self.msy, *self.sizes]

    def base(self, point: str) -> Point:
        """A point in the assessment's own index."""
        return self.points.get(point, self.stock.base) or Point(point, self.stock.base)

    def other(self, point: str) -> Point:
        """A point in the index that is set against it."""
        return self.points.get(point, self.rival or "") or Point(point, self.rival or "")

    def is_published(self, point: str) -> bool:
        """Whether a point is the file's own."""
        return point not in self.points.agreed and not self.points.is_ours(point)

    def is_missed(self, point: str) -> bool:
        """Whether we fail to reproduce a published point."""
        return self.is_published(point) and self.base(point).status == "differs"

    @property
    def _proxy(self) -> float | None:
        """The share of the unfished potential per recruit that stands in for MSY, if one does.

        That is the one that the limit is built on. Where recruitment is constant, Fmsy is only the
        peak of yield per recruit, and any share for which a stock size is published serves.
        """
        record = self.stock.record
        sizes = [record.limit_share[0]] if record.limit_share else []
        if has_constant_recruits(record):
            sizes += [k for k in record.points if is_potential(k) and k not in record.at_bound]
        return next(filter(None, map(spr_share, sizes)), None)

    def is_of_idle_msy(self, point: str) -> bool:
        """Whether a published limit is built on an MSY for which a proxy stands in."""
        share = self.stock.record.limit_share
        of_msy = share is not None and share[0] == "potential_msy"
        return of_msy and self._proxy is not None and point not in self.points.agreed

    def _is_usable(self, point: str) -> bool:
        at_bound = self.is_published(point) and point in self.stock.record.at_bound
        return bool(self.base(point).value) and not at_bound

    def _is_used(self, size: str) -> bool:
        """A stock size goes with the F that it belongs to. Bmsy is shown beside any Fmsy."""
        if size in self.points.agreed or not size.startswith("potential_"):
            return True
        fs = self.fs if size == "potential_msy" else self.fs[:1]
        return size == "potential_virgin" or size.replace("potential_", "f_") in fs

    def _priority(self, point: str) -> tuple[bool, bool, bool, bool, int]:
        own = self.base(point)
        is_proxy = self._proxy is not None and spr_share(point) == self._proxy
        # Without a limit, status is mostly given as a share of the unfished stock.
        usual = _USUAL if "limit" in self.points.names else ("potential_virgin", *_USUAL)
        return (
            point not in self.points.agreed,
            point != "limit" or self.is_of_idle_msy(point),
            not is_proxy,
            self.is_missed(point)
            and not abs(np.log((own.rebuilt or np.nan) / (own.value or 1))) < _FAR_OFF,
            usual.index(point) if point in usual else len(usual),
        )
