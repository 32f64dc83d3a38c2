"""From areas, morphs and seasons to year, age and sex."""

import re

import numpy as np

from rpframe.io.models.output import Output, ratio, times
from rpframe.io.models.stock_synthesis import (
    biology,
    conclusions,
    recruits,
    series,
    spawning,
    yearly,
)
from rpframe.io.models.stock_synthesis.population import population
from rpframe.io.models.stock_synthesis.report import PREDATOR, Report


def reduced(report: Report) -> Output:
    """The stock with a row for each sex; with one row for both if its fish change sex."""
    fish = population(report)
    season, published = spawning.published(report, fish)
    output = Output("Stock Synthesis", [int(year) for year in fish.axes["yr"]], [], {}, published)
    output.units = {"n": "thousands", "weight": "kg"}
    eggs, elapsed, share, males = spawning.spawned(report, fish, season, published)
    young = recruits.settlement(report, fish)
    n = fish.summed(young.numbers)
    columns = {"n": n} | yearly.mortality(fish, young.numbers, season, elapsed)
    stretched = yearly.within_the_year(columns, output)
    before = sum(times(columns[f"{rate}_spwn"], columns[rate]) for rate in "mf")
    if eggs is not None:
        columns["spawning_output"] = ratio(fish.summed(eggs), n * np.exp(-before), 0.0)
    if fish.changes_sex:
        columns["sex_ratio"] = ratio(young.numbers[fish.female].sum(0), n)
        output.notes.append("Fish change sex, so a row holds both sexes.")
    elif share != 1:
        columns["sex_ratio"] = np.full(n.shape, share)
        output.notes.append(f"The model has one sex, of which a share of {share:g} spawns.")
    elif not fish.by_sex:
        output.notes.append("The model has one sex, and counts every fish as a spawner.")
    columns |= biology.columns(report, fish, season, eggs, males, output)
    columns |= yearly.yield_weights(columns, output)
    youngest, shift = young.age, young.shift
    output.notes += young.notes()
    output.ages = range(youngest + shift, n.shape[-1] + shift)
    output.columns = {name: values[..., youngest:] for name, values in columns.items()}
    if fbar := re.search(r"with_F=Z-M;_for_ages_(?:[a-z]+_)?(\d+)_(\d+)", report.text):
        output.fbar = int(fbar[1]) + shift, int(fbar[2]) + shift
    if fish.n.shape[1] * fish.n.shape[3] > 1 or len(fish.female) > 2:
        output.notes.append("Areas, morphs and seasons are pooled, weighted by their numbers.")
    if fish.n.shape[1] > 1:
        output.notes.append(
            "Where areas are fished unequally, one F at age is right only at that year's level of "
            "fishing: results per recruit and reference points at other levels are approximate."
        )
    if PREDATOR in report.fleet_types.values():
        output.notes.append("What the model's predators eat is in `m`, and not in the catch.")
    output.recruits_estimated = recruits.estimated(report, young.spawned(fish.axes["yr"]))
    output.assessment = conclusions.assessment(report, fish, young, output, males > 0)
    output.notes += conclusions.notes(report)
    output.stated = list(series.stated(report, fish, young, output, stretched))
    output.notes.append("`f` is total less natural mortality, so it includes dead discards.")
    return output
