"""What a fit of WHAM concluded: its static reference points, and the series that it reports."""

import numpy as np

from rpframe.io.conclusions import curve_of, published
from rpframe.io.models.guard import Stated
from rpframe.io.models.output import Output
from rpframe.io.r.values import RValue
from rpframe.numerics.core.arrays import Floats, Ints
from rpframe.tables.arguments import percent_label
from rpframe.tables.assessment import Assessment, FDefinition, OwnCurve

# By `recruit_model`. Below these, recruits are a random walk or vary about a mean.
_CURVES: dict[float, str] = {3: "beverton_holt", 4: "ricker"}
_AT_MSY = {"f_msy": "FMSY", "msy": "MSY", "potential_msy": "SSB_MSY"}


def _stocks(fit: RValue) -> int:
    return len(fit["rep$NAA"].array) if fit["rep$NAA"].array.ndim == 4 else 1


def concluded(fit: RValue, output: Output, stock: int, homes: Ints) -> Assessment:
    """The record of one stock, whose fish live in the regions `homes`."""
    data, count = fit["input$data"], len(output.years)
    version = fit["wham_version"].text.partition(" ")[0] or None
    places, living = (_averaged(data, what, count) for what in ("sel", "waassb"))
    # F is that of one age, which need not be the most selected, nor among those of Fbar.
    full = (data["which_F_age_static"] or data["which_F_age"]).numbers[:count][-1:].astype(int)
    if not (places.size and living.size and full.size and 0 < full[0] <= len(output.ages)):
        span = (int(output.fbar[0]), int(output.fbar[1])) if output.fbar else None
        return Assessment(
            program="WHAM",
            version=version,
            output="biomass",
            f=FDefinition(kind="mean", ages=span) if span else None,
        )
    age = output.ages[full[0] - 1]
    share, f = data["percentSPR"].number / 100, _static(fit, "FXSPR")
    spr, potential = (_static(fit, f"{name}_FXSPR", stock) for name in ("SPR", "SSB"))
    # Its F is the sum over all fleets, also those of other regions.
    if _stocks(fit) > 1 or data["n_regions"].number > 1:
        share, f = round(spr / _static(fit, "SPR0", stock), 3), _regional_f(fit, stock, full[0] - 1)
    curve = _curve(fit, count, stock, potential / spr)
    points, recruits = {}, {}
    if 0 < share < 1:
        label = percent_label(share)
        points = {f"f_spr{label}": f, f"potential_spr{label}": potential}
        # These are mean recruits, even where the fit has a curve.
        recruits = {f"potential_spr{label}": potential / spr}
    if _stocks(fit) > 1 and points:
        output.notes.append(
            f"The model's F{data['percentSPR'].number:g}% is for all its stocks at once. It leaves "
            f"this one {share:.1%}, and is given as the F in its own region. Any MSY is not read."
        )
    elif curve and curve.model != "mean":
        points |= {ours: _static(fit, theirs) for ours, theirs in _AT_MSY.items()}
    caveats = {
        "its fish move between regions, which are pooled here": len(homes) > 1,
        "its year has seasons": data["n_seasons"].number > 1,
        "it corrects survival for the bias of process error": data["bias_correct_brps"].number > 0,
    }
    return Assessment(
        program="WHAM",
        version=version,
        output="biomass",
        curve=curve,
        years=(output.years[living.min()], output.years[living.max()]),
        selection_years=(output.years[places.min()], output.years[places.max()]),
        # It averages F, not each year's F over its own level.
        selectivity=tuple(np.asarray(output.columns["f"])[places].mean(0)),
        f=FDefinition(kind="mean", ages=(age, age)),
        yields="catch",
        points=published(points),
        point_recruits=published(recruits),
        caveats=tuple(caveat for caveat, holds in caveats.items() if holds),
    )


def _regional_f(fit: RValue, stock: int, place: int) -> float:
    """The static F at one age where a stock spawns. The regions' rows follow the fleets'."""
    by_age, regions = fit["rep$log_FAA_XSPR_static"].array, fit["input$data$spawn_regions"].numbers
    if by_age.ndim != 2 or not regions.size:
        return np.nan
    return float(np.exp(by_age[len(fit["rep$FAA"].array) + int(regions[stock]) - 1, place]))


def _averaged(data: RValue, what: str, count: int) -> Ints:
    """The places of the years over which the static points average something."""
    places = (data["avg_years_ind_static"] or data["avg_years_ind"]).numbers
    if own := data[f"avg_years_ind_static_{what}"]:
        # From version 2.1: for each fleet or stock, how many years there are, and then which.
        first = own.array[:, 0] if what == "sel" else own.array[0, 0]
        places = first[1 : 1 + int(first[0])]
    return places[(places >= 0) & (places < count)].astype(int)


def _static(fit: RValue, name: str, place: int = -1) -> float:
    """A quantity of the averaged years. Where it is by fleet or stock, the total comes last."""
    values = fit[f"rep$log_{name}_static"].numbers
    return float(np.exp(values[place])) if values.size else np.nan


def _yearly(fit: RValue, name: str, stock: int) -> Floats:
    """One stock's column of a series."""
    values = fit["rep"][name].array
    return values.reshape(len(values), -1)[:, stock] if values.size else values


def _curve(fit: RValue, count: int, stock: int, recruits: float) -> OwnCurve | None:
    spr0, codes = _static(fit, "SPR0", stock), fit["input$data$recruit_model"].numbers
    if model := _CURVES.get(codes[stock] if codes.size else 0):
        a, b = (np.exp(_yearly(fit, f"log_SR_{name}", stock)[:count][-1:]) for name in "ab")
        return curve_of(model, float(a[0]), float(b[0]), spr0) if a.size and b.size else None
    r0 = recruits if recruits > 0 else float(_yearly(fit, "R_XSPR", stock)[:count][-1:].sum())
    return OwnCurve(model="mean", r0=r0, spr0=spr0) if r0 > 0 and spr0 > 0 else None


def stated(fit: RValue, stock: int) -> list[Stated]:
    """The yearly series of a stock that lives in one region."""
    series = [Stated("spr0", "log_SPR0", np.exp(_yearly(fit, "log_SPR0", stock)))]
    if (catch := fit["rep$pred_stock_catch"].array).ndim == 3:
        series.append(Stated("catch", "pred_stock_catch", catch[:, stock].sum(0)))
    elif (catch := fit["rep$pred_catch"].array).size and _stocks(fit) == 1:
        series.append(Stated("catch", "pred_catch", catch.reshape(len(catch), -1).sum(1)))
    return series
