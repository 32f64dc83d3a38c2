"""What a fit of WHAM concluded: its static reference points, and the series that it reports."""

import numpy as np

from rpframe.io.conclusions import curve_of, published
from rpframe.io.models.guard import Stated
from rpframe.io.models.output import Output
from rpframe.io.r.values import RValue
from rpframe.numerics.core.arrays import Ints
from rpframe.tables.arguments import percent_label
from rpframe.tables.assessment import Assessment, FDefinition, OwnCurve

# By `recruit_model`. Below these, recruits are a random walk or vary about a mean.
_CURVES: dict[float, str] = {3: "beverton_holt", 4: "ricker"}
_AT_MSY = {"f_msy": "FMSY", "msy": "MSY", "potential_msy": "SSB_MSY"}


def _stocks(fit: RValue) -> int:
    return len(fit["rep$NAA"].array) if fit["rep$NAA"].array.ndim == 4 else 1


def concluded(fit: RValue, output: Output, regions: int) -> Assessment:
    """The record of one stock."""
    data, count = fit["input$data"], len(output.years)
    version = fit["wham_version"].text.partition(" ")[0] or None
    places, living = (_averaged(data, what, count) for what in ("sel", "waassb"))
    # F is that of one age, which need not be the most selected, nor among those of Fbar.
    full = (data["which_F_age_static"] or data["which_F_age"]).numbers[:count][-1:].astype(int)
    if _stocks(fit) > 1 or not (
        places.size and living.size and full.size and 0 < full[0] <= len(output.ages)
    ):
        if _stocks(fit) > 1:
            output.notes.append("The reference points are for all stocks together, and not read.")
        span = (int(output.fbar[0]), int(output.fbar[1])) if output.fbar else None
        return Assessment(
            program="WHAM",
            version=version,
            output="biomass",
            f=FDefinition(kind="mean", ages=span) if span else None,
        )
    age, curve = output.ages[full[0] - 1], _curve(fit, count)
    label = percent_label(data["percentSPR"].number / 100)
    names = {f"f_spr{label}": "FXSPR"}
    if curve:
        # The potential at F40% is for mean recruits, even where the fit has a curve.
        names |= {f"potential_spr{label}": "SSB_FXSPR"} if curve.model == "mean" else _AT_MSY
    caveats = {
        "its fish move between regions, which are pooled here": regions > 1,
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
        points=published({ours: _static(fit, theirs) for ours, theirs in names.items()}),
        caveats=tuple(caveat for caveat, holds in caveats.items() if holds),
    )


def _averaged(data: RValue, what: str, count: int) -> Ints:
    """The places of the years over which the static points average something."""
    places = data["avg_years_ind"].numbers
    if own := data[f"avg_years_ind_static_{what}"]:
        # From version 2.1: for each fleet or stock, how many years there are, and then which.
        first = own.array[:, 0] if what == "sel" else own.array[0, 0]
        places = first[1 : 1 + int(first[0])]
    return places[(places >= 0) & (places < count)].astype(int)


def _static(fit: RValue, name: str) -> float:
    """A quantity of the averaged years. Where it is by fleet or stock, the total comes last."""
    values = fit[f"rep$log_{name}_static"].numbers
    return float(np.exp(values[-1])) if values.size else np.nan


def _curve(fit: RValue, count: int) -> OwnCurve | None:
    spr0 = _static(fit, "SPR0")
    if model := _CURVES.get(fit["input$data$recruit_model"].number):
        a, b = (np.exp(fit[f"rep$log_SR_{name}"].numbers[:count][-1:]) for name in "ab")
        return curve_of(model, float(a[0]), float(b[0]), spr0) if a.size and b.size else None
    recruits = fit["rep$R_XSPR"].numbers[:count]
    known = recruits.size and spr0 > 0
    return OwnCurve(model="mean", r0=float(recruits[-1]), spr0=spr0) if known else None


def stated(fit: RValue) -> list[Stated]:
    """The yearly series of a stock that lives in one region."""
    if _stocks(fit) > 1:
        return []
    series = []
    if (catch := fit["rep$pred_catch"].array).size:
        series.append(Stated("catch", "pred_catch", catch.reshape(len(catch), -1).sum(1)))
    if (spr0 := fit["rep$log_SPR0"].array).size:
        series.append(Stated("spr0", "log_SPR0", np.exp(spr0.reshape(len(spr0), -1)[:, 0])))
    return series
