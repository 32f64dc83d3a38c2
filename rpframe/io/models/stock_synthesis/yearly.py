"""The yearly rates and weights that stand for the model's seasons, areas and morphs."""

import numpy as np

from rpframe.io.models.guard import POOLED
from rpframe.io.models.output import Output, ratio, times
from rpframe.io.models.stock_synthesis.population import Morphs, entering, surviving
from rpframe.io.published import difference, spans
from rpframe.numerics.core.arrays import Bools, Floats
from rpframe.numerics.population import demography


def mortality(
    fish: Morphs,
    settled: Floats,
    season: int,
    elapsed: float,
) -> dict[str, Floats]:
    """The yearly rates that leave as many fish as the seasons do, and their shares by spawning."""
    entered = entering(fish.n)
    # Where `elapsed` is over 1, the model still takes it all at that season's rates.
    until_spawning = np.zeros(len(fish.seasons))
    until_spawning[: season + 1] = [1] * season + [elapsed]

    def rate(mortality: Floats) -> Floats:
        alone = np.exp(-mortality.mean(1).sum(2))
        # A class without fish still has a natural mortality.
        plain = fish.summed(alone) / fish.summed(np.ones_like(alone))
        left = ratio(
            fish.summed(entered * surviving(fish.n, mortality)), fish.summed(entered), plain
        )
        return np.maximum(-np.log(left), 0)

    m, z = rate(fish.natural), rate(fish.total)
    m_early, z_early = (rate(times(x, until_spawning[:, None])) for x in (fish.natural, fish.total))
    f, time = np.maximum(z - m, 0), float(until_spawning @ fish.seasons / fish.seasons.sum())
    shares = {"m_spwn": ratio(m_early, m, time), "f_spwn": ratio(z_early - m_early, f, time)}
    if len(fish.seasons) == 1 or not time:
        shares = dict.fromkeys(shares, np.full(m.shape, time))
    # Recruits are counted as they settle, so the deaths printed before that are not theirs.
    unborn = np.log(ratio(fish.summed(entered), fish.summed(settled), 1.0))
    m = np.maximum(m - unborn, 0)
    shares["m_spwn"] = np.where(unborn > 0, ratio(m_early - unborn, m, 0.0), shares["m_spwn"])
    return {"m": m, "f": f} | shares


def within_the_year(columns: dict[str, Floats], output: Output) -> Bools:
    """Make the shares before spawning proportions, and give the years whose F does not fit in one.

    A model that stretches its spawning season's rates can take more than the year's F by then.
    The rest counts with M, so that every index has the model's spawners.
    """
    excess = times(columns["f"], np.maximum(columns["f_spwn"] - 1, 0))
    more = np.where(excess > 0, ratio(excess, columns["m"], 0.0), 0.0)
    columns["m_spwn"] = np.clip(columns["m_spwn"] + more, 0, 1)
    columns["f_spwn"] = np.clip(columns["f_spwn"], 0, 1)
    years = np.asarray((excess > POOLED / 2).any((-1, *range(excess.ndim - 2))))
    if years.any():
        output.notes.append(
            f"In {spans(np.array(output.years)[years])} the model takes more than the year's F "
            "before spawning. The rest is in `m_spwn`, so those years' unfished output per recruit "
            f"is up to {-np.expm1(-np.nanmax(excess)):.0%} low."
        )
    return years


def yield_weights(columns: dict[str, Floats], output: Output) -> dict[str, Floats]:
    """The weights that give the model's yield, if yearly rates would not.

    The verbs spread F evenly over the year. A fishery early in it takes more fish at the same F,
    and a late one fewer. That ratio goes into the weight of the fish that count as yield.
    """
    if not {"catch_n", "catch_weight"} <= columns.keys():
        return {}
    caught, weight = columns["catch_n"], columns["catch_weight"]
    even = columns["n"] * demography.caught(columns["f"], columns["m"] + columns["f"])
    others = (-1, *range(even.ndim - 2))
    ours, theirs = (times(x, weight).sum(others) for x in (even, caught))
    # Half the guard's tolerance, so that what is left as it is stays well within that.
    if not (apart := difference(output.years, ratio(ours, theirs, 1.0), POOLED / 2)):
        return {}
    output.notes.append(
        f"Fishing is not even over the year or the stock, so yearly rates would give a yield "
        f"{apart}. `catch_weight` makes up for that; the mean weight of `catch_n` is "
        "`total_catch_weight`."
    )
    timing = np.where((even > 0) & (caught > 0), caught / even, 1.0)
    return {"catch_weight": weight * timing, "total_catch_weight": weight}
