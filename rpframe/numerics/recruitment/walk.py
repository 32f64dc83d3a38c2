"""Residuals that are noise about a random walk, for many series at once.

Their covariance is V·I + W·min(i, j) over the years. One eigendecomposition turns it into
independent contrasts for every W/V, so no filter has to step through the years.
"""

from typing import NamedTuple, Self

import numpy as np

from rpframe.numerics.core.arrays import Floats, Ints, centred


class Walk(NamedTuple):
    """The covariance of each series in units of V + W, where `share` is W/(V + W).

    The walk's mean level is always estimated, so only its departures from that mean count.
    `axes` holds their eigenvectors in columns: (n, n) if all series have the same gaps, or else
    (series, n, n). `spectrum` holds the eigenvalues, (series, n), with 1 for the mean itself.
    """

    axes: Floats
    spectrum: Floats
    share: Floats

    @classmethod
    def over(cls, years: Ints) -> Self:
        """A walk with no steps yet, over rising (series, n) years."""
        since = years - years[:, :1]
        pattern = np.zeros(len(years), np.int64)
        if (since == since[0]).all():
            since = since[:1]
        else:
            since, pattern = np.unique(since, axis=0, return_inverse=True)
        shared_steps = np.minimum(since[:, :, None], since[:, None, :]).astype(float)
        spectrum, axes = np.linalg.eigh(centred(centred(shared_steps).mT) + 1 / years.shape[1])
        pattern = pattern.ravel()
        axes = axes[0] if len(since) == 1 else axes[pattern]
        return cls(axes, spectrum[pattern], np.zeros(len(years)))

    def with_share(self, share: Floats) -> Self:
        """The same years under another W/(V + W) for each series."""
        return self._replace(share=share)

    def take(self, series: Ints) -> Self:
        """Some of the series."""
        axes = self.axes if self.axes.ndim == 2 else self.axes[series]
        return type(self)(axes, self.spectrum[series], self.share[series])

    @property
    def variances(self) -> Floats:
        """The variance of each contrast, (series, n)."""
        return 1 + self.share[:, None] * (self.spectrum - 1)

    def whiten(self, values: Floats) -> Floats:
        """(..., series, n) values as uncorrelated contrasts of equal variance."""
        return _product(values, self.axes) / np.sqrt(self.variances)

    @property
    def _noise_shares(self) -> Floats:
        """How much of each contrast is expected to be noise."""
        return (1 - self.share[:, None]) / self.variances

    def smooth(self, values: Floats) -> Floats:
        """The expected level of the walk in each year, given the walk plus noise."""
        contrasts = _product(centred(values), self.axes)
        return values - _product(contrasts * self._noise_shares, self.axes.mT)

    def smoothing_errors(self) -> tuple[Floats, Floats]:
        """The variance of `smooth` about the true level, and its covariance with the next year's.

        Both are in units of V + W. The last year's covariance has no meaning.
        """
        noise, count = 1 - self.share[:, None], self.spectrum.shape[1]
        same, following = (
            _product(self._noise_shares, (self.axes * other).mT) - noise / count
            for other in (self.axes, np.roll(self.axes, -1, axis=-2))
        )
        return noise * (1 - same), -noise * following


def _product(values: Floats, matrices: Floats) -> Floats:
    """Each series' row of values times its matrix, or times the one that all share."""
    return values @ matrices if matrices.ndim == 2 else (values[..., None, :] @ matrices)[..., 0, :]
