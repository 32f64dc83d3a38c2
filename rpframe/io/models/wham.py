"""A fit of WHAM. Version 2 has stocks and regions; version 1 has neither."""

import numpy as np
import polars as pl

from rpframe.io.models.output import Output, ages_in, needed, ratio, times, weighted
from rpframe.io.models.wham_points import concluded, stated
from rpframe.io.several import stacked
from rpframe.io.source import Format, Source
from rpframe.numerics.core.arrays import Floats


def _read(source: Source) -> pl.DataFrame:
    fit = source.value
    count = len(needed(source, "years").numbers)
    n = _by_stock(needed(source, "rep$NAA").array, 4)[:, :, :count]
    m = _by_stock(needed(source, "rep$MAA").array, 4)[:, :, :count]
    f = _f_by_region(source, regions=n.shape[1])[:, :count]
    names = fit["input$stock_names"].labels
    names = names if len(set(names)) == len(n) else [str(s + 1) for s in range(len(n))]
    tables = []
    for stock in range(len(n)):
        table = _stock(source, stock, n[stock], m[stock], f).table(source)
        name = source.label if len(n) == 1 else f"{source.label} ({names[stock]})"
        tables.append(table.with_columns(stock=pl.lit(name)))
    return stacked(tables)


def _by_stock(values: Floats, dimensions: int) -> Floats:
    """An array with the leading dimensions that version 1 lacks."""
    return values.reshape((1,) * (dimensions - values.ndim) + values.shape)


def _f_by_fleet(source: Source) -> Floats:
    """F by fleet, year and age. Version 1 has years first."""
    f = needed(source, "rep$FAA").array
    return f if source.value["rep$NAA"].array.ndim == 4 else f.swapaxes(0, 1)


def _f_by_region(source: Source, regions: int) -> Floats:
    fit = source.value
    if summed := fit["rep$FAA_by_region"] or fit["rep$FAA_tot"]:
        return _by_stock(summed.array, 3)
    f = _f_by_fleet(source)
    fished = needed(source, "input$data$fleet_regions").numbers if regions > 1 else np.ones(len(f))
    return np.stack([f[fished == region + 1].sum(0) for region in range(regions)])


def _stock(source: Source, stock: int, n: Floats, m: Floats, f: Floats) -> Output:
    """One stock, from its numbers and mortality by region, year and age."""
    fit, count = source.value, n.shape[1]
    data = fit["input$data"]
    if fit["rep$waa_ssb"]:
        weight = _by_stock(fit["rep$waa_ssb"].array, 3)[stock, :count]
    else:
        pointer = int(needed(source, "input$data$waa_pointer_ssb").numbers[stock])
        weight = needed(source, "input$data$waa").array[pointer - 1, :count]
    mature = fit["rep$mature_all"] or needed(source, "input$data$mature")
    maturity = _by_stock(mature.array, 3)[stock, :count]
    timing = (fit["rep$fracyr_SSB_all"] or needed(source, "input$data$fracyr_SSB")).array
    time = timing.reshape(len(timing), -1)[:count, stock, None]
    natural = -np.log(weighted(np.exp(-m), n, 0))
    fishing = np.maximum(-np.log(weighted(np.exp(-m - f), n, 0)) - natural, 0)
    if len(n) == 1:
        natural, fishing = m[0], f[0]
    columns: dict[str, Floats | float] = {"n": n.sum(0), "weight": weight, "maturity": maturity}
    columns |= {"m": natural, "f": fishing, "m_spwn": time, "f_spwn": time}
    notes = []
    if fit["rep$NAA_spawn"] and (len(n) > 1 or data["n_seasons"].number > 1):
        expected = n.sum(0) * np.exp(-time * (natural + fishing))
        counted = ratio(fit["rep$NAA_spawn"].array[stock, :count], expected, 1.0)
        columns["spawning_output"] = times(maturity, weight) * counted
        notes.append(
            "Regions and seasons are pooled: mortality is that of the fish where they are on "
            "1 January, and only `spawning_output` allows for movement before spawning."
        )
    if fit["rep$FAA"] and data.has("waa", "waa_pointer_fleets"):
        fleets = data["waa"].array[data["waa_pointer_fleets"].numbers.astype(int) - 1, :count]
        # A fleet's F takes nothing from a stock that is not in its region.
        own = fit["rep$pred_stock_CAA"].array if fit["rep$pred_stock_CAA"] else None
        taken = _f_by_fleet(source) if own is None else own[:, stock]
        columns["catch_weight"] = weighted(fleets, taken[:, :count], 0)
    if len(fit["years_full"].numbers) > count:
        notes.append("The projected years were left out.")
    labels = fit["ages.lab"].labels or [str(age + 1) for age in range(n.shape[2])]
    ages, places = ages_in(labels), data["Fbar_ages"].numbers.astype(int)
    ssb = needed(source, "rep$SSB").array
    output = Output(
        "WHAM",
        [int(year) for year in fit["years"].numbers],
        ages,
        columns,
        ssb.reshape(len(ssb), -1)[:, stock],
        fbar=[ages[places.min() - 1], ages[places.max() - 1]] if places.size else (),
        notes=notes,
    )
    homes = np.flatnonzero((n > 0).any((1, 2)))
    output.assessment = concluded(fit, output, stock, homes)
    output.stated = stated(fit, stock) if len(homes) == 1 else []
    return output


FORMAT = Format(
    "a WHAM fit", lambda source: source.value.has("rep$NAA", "rep$MAA"), stock=_read, model=True
)
INPUT = Format(
    "WHAM's input, which has no numbers at age",
    lambda source: (
        source.value.has("data$waa_pointer_ssb", "par")
        or source.value.has("waa_pointer_ssb", "agg_catch")
    ),
    instead="give the fit that fit_wham() returns, saved with save() or saveRDS()",
)
