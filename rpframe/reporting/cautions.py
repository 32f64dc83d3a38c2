"""What a reader must know before relying on a stock's opening paragraphs."""

from collections.abc import Iterator

from rpframe.reporting import provenance
from rpframe.reporting.analysis import Analysis
from rpframe.reporting.analysis.log import given
from rpframe.reporting.analysis.recruitment import RECENT
from rpframe.reporting.wording import QUANTITIES, Words, curve, joined, percent

# Recent recruitment this many times above or below the curve is a caution, as are fewer pairs
# than this, and spawners that never varied by this factor.
_SHIFT_FACTOR, _SHORT_SERIES, _NARROW_RANGE = 1.5, 20, 2
_LONG_RUNS = 0.8
_DOUBTS = {
    "survival": "The table's F and M do not account for its numbers at age.",
    "untried": "F30% lies far above any F that the stock has had, so it is no target.",
    "above_unfished": (
        "The stock is larger than it would be without fishing, so its numbers do not follow its "
        "own F and M."
    ),
}


def recent_recruitment(analysis: Analysis) -> Iterator[str]:
    """A caution if the last year classes are far from the curve."""
    recruitment = analysis.recruitment
    level = recruitment.recent_level()
    if recruitment.count >= _SHORT_SERIES and not 1 / _SHIFT_FACTOR < level < _SHIFT_FACTOR:
        yield (
            f"The last {RECENT} year classes averaged {percent(level)} of what the "
            f"{curve(recruitment.test_model)} curve expects from their spawners. The curves "
            "describe the whole series, so if that lasts, whatever rests on them is too "
            f"{'hopeful' if level < 1 else 'gloomy'}."
        )


def _long_runs(analysis: Analysis) -> Iterator[str]:
    recruitment = analysis.recruitment
    summary = given(recruitment.summary, "a curve")
    rho = summary.filter(index=analysis.stock.base, model=recruitment.ranked[0])["rho"][0]
    if rho is not None and rho > _LONG_RUNS:
        yield (
            f"Runs of good and poor year classes are so long (autocorrelation {rho:.2f}) that the "
            "curves cannot tell the effect of the spawners from that of the period. Whatever rests "
            "on a curve is weak."
        )


def cautions(analysis: Analysis, words: Words) -> list[str]:
    """Every caution: first those on the data, then those on the results."""
    stock, recruitment = analysis.stock, analysis.recruitment
    found = list(provenance.cautions(analysis, words))
    if recruitment.fits is not None:
        if recruitment.count < _SHORT_SERIES:
            found.append(f"The curves and the limit rest on only {recruitment.count} year classes.")
        found += [*_long_runs(analysis), *recent_recruitment(analysis)]
    if analysis.limit.status is not None and analysis.limit.rule != "given":
        low, high = stock.observed(stock.base)
        if high < _NARROW_RANGE * low:
            found.append(
                f"{words.start(stock.base)} never fell below {percent(low / high)} of its largest "
                "value. With so little contrast, the limit marks the edge of experience, and not "
                "a size at which recruitment is known to fail."
            )
    for why, text in _DOUBTS.items():
        if which := [QUANTITIES[k] for k, cause in analysis.unreliable.items() if cause == why]:
            found.append(f"{text} No conclusion rests on the {joined(which)} in the tables.")
    return found
