"""A fit of SAM, from the R package stockassessment."""

import numpy as np
import polars as pl

from rpframe.io.conclusions import curve_of
from rpframe.io.models.guard import Kind, Stated
from rpframe.io.models.output import Output, caught, needed, padded, times, weighted
from rpframe.io.models.sam_draws import drawn_states, with_draws
from rpframe.io.source import Format, Source
from rpframe.numerics.core.arrays import Bools, Floats
from rpframe.numerics.population.demography import at_spawning, survivors
from rpframe.tables.assessment import Assessment, FDefinition, OwnCurve
from rpframe.tables.columns import listed

# Biology that the model can estimate: the data, the switch, and the estimate.
_BIOLOGY = {
    "weight": ("stockMeanWeight", "stockWeightModel", "logSW"),
    "maturity": ("propMat", "matureModel", "logitMO"),
    "m": ("natMor", "mortalityModel", "logNM"),
}
_CATCH_FLEET = 0
# By `stockRecruitmentModelCode`.
_CURVES: dict[float, str] = {1: "ricker", 2: "beverton_holt"}
_PER_RECRUIT = ("m", "m_spwn", "maturity", "weight")
_STATED: dict[Kind, str] = {"recruits": "logR", "biomass": "logtsb", "f": "logfbar"}
_STATED |= {"catch": "logCatch"}


def _read(source: Source) -> pl.DataFrame:
    fit = source.value
    years = [int(year) for year in needed(source, "data$years").numbers]
    n = np.exp(needed(source, "pl$logN").array.T)
    youngest = int(needed(source, "conf$minAge").number)
    log_f = needed(source, "pl$logF").array
    by_fleet = _f_by_fleet(source, log_f)
    columns: dict[str, Floats | float] = {"n": n, "f": by_fleet.sum(2)}
    notes = []
    for column, (data, switch, estimate) in _BIOLOGY.items():
        if fit[f"conf${switch}"].number > 0:
            values = np.exp(needed(source, f"pl${estimate}").array)
            values = 1 / (1 + 1 / values) if estimate.startswith("logit") else values
            notes.append(f"`{column}` is the model's estimate, not its input.")
        else:
            values = needed(source, f"data${data}").array
        columns[column] = padded(values, len(years))
    columns["m_spwn"] = padded(needed(source, "data$propM").array, len(years))
    columns["f_spwn"] = weighted(_with_fleets(needed(source, "data$propF").array, n), by_fleet, 2)
    columns |= _catch(source, by_fleet, notes)
    if source.options.draws:
        notes.append(f"Each `iter` has its own draw of `n` and `f` in {years[-1]}.")
    stated = [Stated(kind, name, _reported(source, name)) for kind, name in _STATED.items()]
    plus = fit["conf$maxAgePlusGroup"]
    table = Output(
        "SAM",
        years,
        range(youngest, youngest + n.shape[1]),
        columns,
        _reported(source, "logssb"),
        plus.number == 1 if plus else None,
        fit["conf$fbarRange"].numbers.tolist(),
        notes=notes,
        # The catch may end a year early; a series that is shorter still has no known years.
        stated=[each for each in stated if len(each.values) >= len(years) - 1],
        recruits_estimated=_observed(source, years, youngest),
        assessment=_concluded(source, columns),
    ).table(source)
    if not source.options.draws:
        return table
    states = drawn_states(source, np.concatenate([np.log(n[-1]), log_f[:, -1]]))
    log_n, log_f = np.split(states, [n.shape[1]], axis=1)
    return with_draws(table, {"n": np.exp(log_n), "f": _f_by_fleet(source, log_f.T).sum(2)})


def _concluded(source: Source, columns: dict[str, Floats | float]) -> Assessment:
    """A fit has no reference points, and most have no curve: their recruits are a random walk."""
    fit = source.value
    code, parameters = fit["conf$stockRecruitmentModelCode"].number, fit["pl$rec_pars"].numbers
    curve = None
    if code in _CURVES and len(parameters) == 2:
        # SAM has no steepness, so it is that of the biology which the verbs take by default.
        recent = {name: np.nanmean(np.asarray(columns[name])[-3:], 0) for name in _PER_RECRUIT}
        plus = np.arange(len(recent["m"])) == len(recent["m"]) - 1
        alive = survivors(recent["m"], plus & (fit["conf$maxAgePlusGroup"].number != 0))
        spawners = at_spawning(alive, (recent["m"], recent["m_spwn"]))
        spr0 = float(times(spawners * recent["maturity"], recent["weight"]).sum())
        curve = curve_of(_CURVES[code], *map(float, np.exp(parameters)), spr0)  # type: ignore[call-arg]
    elif code > 0:
        curve = OwnCurve(model=f"SAM's recruitment model {code:g}")
    ages = [int(age) for age in fit["conf$fbarRange"].numbers if np.isfinite(age)]
    return Assessment(
        program="SAM",
        version=fit.slot("Version").text or None,
        output="biomass",
        curve=curve,
        f=FDefinition(kind="mean", ages=(ages[0], ages[1])) if len(ages) == 2 else None,
    )


def _observed(source: Source, years: list[int], youngest: int) -> Bools | None:
    """By year, whether the recruits are as old as some fish in the data; None if all are.

    The model gives numbers for the last year even if nothing has seen its recruits yet.
    """
    about, seen = source.value["data$aux"].array, np.isfinite(source.value["data$logobs"].numbers)
    if about.ndim != 2 or len(about) != len(seen):
        return None
    year, age = about[seen & (about[:, 2] >= youngest)][:, [0, 2]].T
    observed = np.array(years) <= (year - age + youngest).max(initial=0)
    return None if observed.all() or not observed.any() else observed


def _reported(source: Source, name: str) -> Floats:
    """A yearly series of the fit, which holds its logarithms under one repeated name."""
    reported = source.value["sdrep$value"]
    named = zip(reported.numbers, reported.names, strict=False)
    return np.exp([value for value, own in named if own == name])


def _f_by_fleet(source: Source, log_f: Floats) -> Floats:
    """F by year, age and catch fleet. Ages share states through a key, in which -1 is no F."""
    states = np.vstack([np.exp(log_f), np.zeros(log_f.shape[1])])
    catching = needed(source, "data$fleetTypes").numbers == _CATCH_FLEET
    keys = np.atleast_2d(needed(source, "conf$keyLogFsta").array)[catching]
    return states[keys.astype(int)].transpose(2, 1, 0)


def _with_fleets(values: Floats, like: Floats) -> Floats:
    """Data by year, age and fleet. Old versions have no fleets, and the catch may end sooner."""
    return padded(np.atleast_3d(values), len(like))


def _catch(source: Source, f: Floats, notes: list[str]) -> dict[str, Floats | float]:
    fit = source.value
    names = ("catchMeanWeight", "landFrac", "landMeanWeight", "disMeanWeight")
    stated = {name: fit[f"data${name}"].array for name in names if fit[f"data${name}"].numbers.size}
    # The fit does not use all of these, so nothing has made sure of their shape.
    given = {name: values for name, values in stated.items() if values.shape[1:2] == f.shape[1:2]}
    if unfit := [name for name in stated if name not in given]:
        notes.append(f"{listed(unfit)} of the data were left out: they lack the model's ages.")
    if "catchMeanWeight" not in given:
        return {}
    if len(given["catchMeanWeight"]) < len(f):
        notes.append(
            "The last year has no catch: its catch weights are those of the year before, "
            "and its F rests on the surveys alone."
        )
    # With no weights for the last year, nothing that averages recent years would have a yield.
    held = {
        name: np.atleast_3d(values)[np.minimum(np.arange(len(f)), len(values) - 1)]
        for name, values in given.items()
    }
    weight = held["catchMeanWeight"]
    if fit["conf$catchWeightModel"].number > 0:
        weight = np.exp(_with_fleets(needed(source, "pl$logCW").array, f))
        notes.append("`catch_weight` is the model's estimate, not its input.")
    columns: dict[str, Floats | float] = {"catch_weight": weighted(weight, f, 2)}
    if len(held) < len(names):
        return columns
    landed, landings, discards = (held[name] for name in names[1:])
    parts = weighted(landings, f * landed, 2), weighted(discards, f * (1 - landed), 2)
    return caught(weighted(landed, f, 2), *parts) | columns


FORMAT = Format(
    "a SAM fit",
    lambda source: "sam" in source.value.classes or source.value.has("pl$logN", "conf$keyLogFsta"),
    stock=_read,
    model=True,
    drawn=True,
)
INPUT = Format(
    "SAM's input data, which has no numbers at age",
    lambda source: source.value.has("propMat", "fleetTypes", "logobs"),
    instead="give the fit that sam.fit() returns, saved with save() or saveRDS()",
)
