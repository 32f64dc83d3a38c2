"""Simulated Stock Synthesis reports. All numbers are made up."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq, minimize_scalar

YEARS = [2000, 2001, 2002]


def row(*words):
    return " ".join(f"{word:.6g}" if isinstance(word, float) else str(word) for word in words)


class Synthesis:
    """A population followed fish by fish through areas, sexes and seasons, and its Report.sso.

    `month` is that of spawning. M rises by `m_trend` a year, which the report does not state.
    """

    # F rises by this with each age, area and season.
    F_STEP = 0.05

    def __init__(self, sexes=2, areas=1, seasons=1, month=1, share=1.0, m_trend=0.0, pope=False):
        self.sexes, self.areas, self.seasons, self.month = sexes, areas, seasons, month
        self.pope, self.n, self.dead, self.ssb = pope, {}, {}, {}
        self.season, gone = divmod((month - 1) * seasons / 12, 1)
        self.m = lambda sex, year: (0.1 + 0.1 * sex) * (1 + m_trend * (year - 2000))
        for area, sex in itertools.product(range(1, areas + 1), range(1, sexes + 1)):
            n = [1000.0 * area, 600, 300, 200]
            for year, season in itertools.product([*YEARS, 2003], range(seasons)):
                m = self.m(sex, year) / seasons
                step = self.F_STEP * area * (1 + season + year % 2) / seasons
                f = [step * age for age in range(4)]
                key = area, sex, year, season + 1
                self.n[key] = n
                self.dead[key] = [
                    x * math.exp(-m / 2) * (1 - math.exp(-k))
                    if pope
                    else x * k / (k + m) * (1 - math.exp(-k - m))
                    for x, k in zip(n, f, strict=True)
                ]
                if sex == 1 and season == self.season:
                    alive = (x * math.exp(-(k + m) * gone) for x, k in zip(n, f, strict=True))
                    eggs = [x * e for x, e in zip(alive, self.FECUND, strict=True)]
                    self.ssb[area, year] = share * sum(eggs[month == 1 :])
                n = [x * math.exp(-k - m) for x, k in zip(n, f, strict=True)]
                if season == seasons - 1:
                    n = [(900.0 + 50 * (year % 3)) * area, n[0], n[1], n[2] + n[3]]
        self.gone = gone

    FECUND, MATURE, WEIGHT = (0.5, 2, 9, 20), (0.1, 0.4, 0.9, 1), (0.1, 0.5, 1, 2)

    def series(self):
        return [sum(self.ssb[area + 1, year] for area in range(self.areas)) for year in YEARS]

    def text(self, old=False, eggs=("Eggs_scalar_Fem_GP_1 0.1", "Eggs_exp_len_Fem_GP_1 3.5")):
        sex, year, ages = ("Gender", "Year", "0 1 2 3") if old else ("Sex", "Yr", "0 1 2 3")
        kinds = list(itertools.product(range(1, self.sexes + 1), range(1, self.seasons + 1)))
        era = {2003: "FORE"}
        lines = [
            "#V3.24U" if old else "#V3.30.22.1;_safe",
            "Data_File: simulated",
            "Convergence_Level: 0",
        ]
        lines += (
            ["X NUMBERS_AT_AGE", "X Z_AT_AGE_Annual_2"]
            if old
            else ["Y NUMBERS_AT_AGE report:35", "Y CATCH_AT_AGE report:40"]
        )
        lines += ["", "DEFINITIONS", row("Season_Durations:", *[1 / self.seasons] * self.seasons)]
        if not old:
            lines += [f"Spawn_month: {self.month}", row("Spawn_timing_in_season:", self.gone)]
        parameters = (*eggs, "Wtlen_2_Fem_GP_1 3", "FracFemale_GP_1 0.4")
        lines += ["", "PARAMETERS", *(f"{k} {p} _" for k, p in enumerate(parameters, 1))]
        lines += ["", "DERIVED_QUANTITIES", "F_report_basis: _abs_F;_with_F=Z-M;_for_ages_1_2"]
        lines += ["", "TIME_SERIES " + ("Pope's_approx" if self.pope else "Continuous_F")]
        lines += ["Area Yr Era Seas Bio_all Bio_smry SpawnBio", "1 1999 INIT 1 1 1 5"]
        for a, s, y, q in self.n:
            if s == 1:
                ssb = self.ssb[a, y] if q == self.season + 1 else "_"
                lines += [row(a, y, era.get(y, "TIME"), q, 1, 1, ssb)]
        lines += ["", "AGE_SELEX", "A note", f"Factor Fleet {year} Seas {sex} Morph Label {ages}"]
        lines += [row("Fecund  NA ", y, 1, 1, 1, "x", *self.FECUND) for y in YEARS]
        lines += [row("bodywt", 1, 2000, q, s, s, "x", 1, 2, 3, 4) for s, q in kinds]
        lines += ["", " NUMBERS_AT_AGE" + " report:35" * (not old)]
        lines += [f"Area Bio_Pattern {sex} BirthSeas Morph Yr Seas Beg/Mid Era {ages}"]
        for (a, s, y, q), n in self.n.items():
            lines += [row(a, 1, s, 1, s, y, q, "B", era.get(y, "TIME"), *n)]
            lines += [row(a, 1, s, 1, s, y, q, "M", era.get(y, "TIME"), 1, 1, 1, 1)]
        lines += [
            "",
            "CATCH_AT_AGE" + " report:40" * (not old),
            f"Area Fleet Morph Yr Seas Era {ages}",
        ]
        lines += [
            row(a, 1, s, y, q, era.get(y, "TIME"), *c) for (a, s, y, q), c in self.dead.items()
        ]
        lines += ["", "Natural_Mortality Method:_0", f"Bio_Pattern {sex} BirthSeas Seas {ages}"]
        lines += [row(1, s, 1, q, *[self.m(s, 2000)] * 4) for s, q in kinds]
        lines += ["", "Biology_at_age_in_endyr", f"Seas Morph {sex} int_Age Len_Mat Age_Mat"]
        lines += [row(q, s, s, age, self.MATURE[age], 1) for s, q in kinds for age in range(4)]
        lines += ["", "MEAN_BODY_WT(Begin)", f"Morph Yr Seas {ages}"]
        lines += [row(s, 2000, q, *(w / s for w in self.WEIGHT)) for s, q in kinds]
        return "\n".join([*lines, "", "Z_AT_AGE_Annual_2 With_fishery", ""])

    def write(self, folder, **options):
        folder.mkdir(exist_ok=True)
        (folder / "Report.sso").write_text(self.text(**options))
        return folder / "Report.sso"


@dataclass
class Run:
    """One sex followed season by season under a Beverton-Holt curve, with all that a report states.

    `stretch` is the time before spawning as the model applies it, in years from the start of its
    season. Recruits settle `settle` years into the first season. `effort` is each season's share of
    F. The second fleet is a predator.
    """

    effort: tuple = (1.0,)
    season: int = 0
    stretch: float = 0.0
    settle: float = 0.0
    predation: float = 0.0
    deviations: tuple = (0.3, -0.5, 0.6, 0.2, -0.4, 0.5, -0.3, -0.6, 0.4, 0.3)
    basis: str = "_abs_F;_with_F=Z-M;_for_ages_unweighted_2_4"
    # The benchmarks use the mean weights of these years, and the last year's selection.
    biology: tuple = (2006, 2008)
    growth: float = 0.0

    M, STEEPNESS, R0, FIRST, TARGET = 0.3, 0.7, 1000.0, 2001, 0.4
    MATURE, SELECTED = (0.2, 0.3, 0.6, 0.9, 1, 1), (0.02, 0.2, 0.6, 0.8, 0.8, 0.7)

    def __post_init__(self):
        self.years = range(self.FIRST, self.FIRST + len(self.deviations))
        self.step, self.m = 1 / len(self.effort), self.M + self.predation
        self.virgin = self.R0 * self.life(0, self.weight(self.FIRST))["output"]
        n = [self.R0 * x for x in self.life(0, self.weight(self.FIRST))["n"][0]]
        self.rows, self.recruits = {}, {}
        for year, deviation in zip(
            [*self.years, self.years.stop], [*self.deviations, 0], strict=True
        ):
            if deviation is not None:
                self.recruits[year] = self.R0 * math.exp(deviation)
            n[0] = self.recruits.setdefault(year, self.R0) * math.exp(self.m * self.settle)
            self.rows[year] = self.year(n, self.f(year), self.weight(year))
            n = [0.0, *self.rows[year]["left"][:-2], sum(self.rows[year]["left"][-2:])]

    def f(self, year):
        return 0.3 + 0.1 * (year % 4)

    def weight(self, year):
        return [(0.2 + 0.5 * age) * (1 + self.growth * (year % 7)) for age in range(6)]

    def benchmark_weight(self):
        years = range(self.biology[0], self.biology[1] + 1)
        return [sum(self.weight(year)[age] for year in years) / len(years) for age in range(6)]

    def output(self, weight):
        """The first mature age is 2."""
        return [w * self.MATURE[age] * (age >= 2) for age, w in enumerate(weight)]

    def year(self, n, f, weight):
        found = {"n": [], "dead": [], "eaten": [], "catch": []}
        for season, effort in enumerate(self.effort):
            rates = [f * effort / self.step * selected for selected in self.SELECTED]
            if season == self.season:
                alive = [
                    x * math.exp(-(self.m + k) * self.stretch)
                    for x, k in zip(n, rates, strict=True)
                ]
                found["output"] = np.dot(alive, self.output(weight))
            left = [x * math.exp(-(self.m + k) * self.step) for x, k in zip(n, rates, strict=True)]
            died = [(x - y) / (self.m + k) for x, y, k in zip(n, left, rates, strict=True)]
            found["n"].append(n)
            found["dead"].append([x * k for x, k in zip(died, rates, strict=True)])
            found["eaten"].append([x * self.predation for x in died])
            found["catch"].append(np.dot(found["dead"][-1], weight))
            n = left
        return found | {"left": n}

    def life(self, f, weight):
        """A year of the equilibrium of one recruit a year."""
        survival = self.year([1.0] * 6, f, weight)["left"]
        n = [math.exp(self.m * self.settle) * math.prod(survival[:age]) for age in range(6)]
        return self.year([*n[:-1], n[-1] / (1 - survival[-1])], f, weight)

    def reported(self, year, f, weight):
        """F as `basis` defines it."""
        n, left = year["n"][0], year["left"]
        if "unweighted" in self.basis:
            return f * sum(self.SELECTED[2:5]) / 3
        if "Z-M" in self.basis:
            return math.log(sum(n[2:5]) / sum(left[2:5])) - self.m
        if "(bio)" in self.basis:
            return sum(year["catch"]) / np.dot(n[1:], weight[1:])
        return sum(map(sum, year["dead"])) / sum(n[1:]) if "(num)" in self.basis else f

    def equilibrium(self, f):
        """The reported F, the spawning potential ratio, the output and the catch."""
        weight, h = self.benchmark_weight(), self.STEEPNESS
        life = self.life(f, weight)
        spr = life["output"] / self.life(0, weight)["output"]
        recruits = self.R0 * (4 * h * spr - (1 - h)) / ((5 * h - 1) * spr)
        return (
            self.reported(life, f, weight),
            spr,
            recruits * life["output"],
            recruits * sum(life["catch"]),
        )

    @cached_property
    def points(self):
        f = minimize_scalar(lambda f: -self.equilibrium(f)[3], bounds=(0.01, 2)).x
        at_msy = self.equilibrium(f)
        at_spr = self.equilibrium(brentq(lambda f: self.equilibrium(f)[1] - self.TARGET, 0.01, 2))
        return {
            **{"f_msy": at_msy[0], "f_spr40": at_spr[0], "msy": at_msy[3]},
            **{"potential_msy": at_msy[2], "potential_spr40": at_spr[2]},
            "potential_virgin": self.equilibrium(0)[2],
        }

    def _derived(self):
        labels = "annF_MSY", "annF_SPR", "Dead_Catch_MSY", "SSB_MSY", "SSB_SPR", "SSB_unfished"
        scale = self.points["f_msy"] if "Fmsy" in self.basis else 1
        yield from (
            "DERIVED_QUANTITIES",
            "SPR_report_basis: 1-SPR",
            f"F_report_basis: {self.basis}",
        )
        yield from (row("SSB_Virgin", self.virgin, 0), row("Recr_Virgin", self.R0, 0))
        for year in self.years:
            yield row(f"Recr_{year}", self.recruits[year], 0)
            f = self.reported(self.rows[year], self.f(year), self.weight(year))
            yield row(f"F_{year}", f / scale, 0)
        yield from (
            row(label, x, x / 10) for label, x in zip(labels, self.points.values(), strict=True)
        )

    def _series(self):
        yield "TIME_SERIES BioSmry_age:_1 Continuous_F"
        yield "Area Yr Era Seas Bio_all Bio_smry SpawnBio dead(B):_1"
        for year, season in itertools.product(self.years, range(len(self.effort))):
            output = self.rows[year]["output"] if season == self.season else "_"
            yield row(1, year, "TIME", season + 1, 1, 1, output, self.rows[year]["catch"][season])
        yield "\nSPR_SERIES\nYr Era SSBfished/R SPR"
        for year in self.years:
            fished, unfished = (
                self.life(f, self.weight(year))["output"] for f in (self.f(year), 0)
            )
            yield row(year, "TIME", fished, fished / unfished)
        yield "\nSPAWN_RECRUIT Function: 3"
        yield "Yr SpawnBio exp_recr with_regime bias_adjusted pred_recr dev biasadjuster era"
        for year, deviation in zip(self.years, self.deviations, strict=True):
            end = ("_", "_", "Fixed") if deviation is None else (deviation, 0, "Main")
            yield row(year, self.rows[year]["output"], *[self.R0] * 3, self.recruits[year], *end)

    def _by_age(self):
        ages, stored = "0 1 2 3 4 5", self.FIRST - 3
        seasons = range(1, len(self.effort) + 1)
        weights = {stored: self.benchmark_weight()} | {y: self.weight(y) for y in self.years}
        yield f"AGE_SELEX\nWith_MeanSel_From: {self.years[-1]} - {self.years[-1]};"
        yield f"Factor Fleet Yr Seas Sex Morph Label {ages}"
        for year, weight in weights.items():
            yield row("Fecund NA", year, self.season + 1, 1, 1, "x", *self.output(weight))
            yield from (row("bodywt", 1, year, season, 1, 1, "x", *weight) for season in seasons)
        for season, effort in zip(seasons, self.effort, strict=True):
            yield row("Asel2", 1, stored, season, 1, 1, "x", *self.SELECTED)
            yield row(
                "F",
                1,
                stored,
                season,
                1,
                1,
                "x",
                *(0.5 * effort / self.step * x for x in self.SELECTED),
            )
        cells = [
            (year, season, "TIME" if year in self.years else "FORE")
            for year, season in itertools.product(self.rows, seasons)
        ]
        yield f"\nNUMBERS_AT_AGE\nArea Sex Settlement Morph Yr Seas Era Beg/Mid {ages}"
        yield from (
            row(1, 1, 1, 1, y, s, era, "B", *self.rows[y]["n"][s - 1]) for y, s, era in cells
        )
        yield f"\nCATCH_AT_AGE\nArea Fleet Type Morph Yr Seas Era {ages}"
        for fleet, part in enumerate(("dead", "eaten"), 1):
            yield from (
                row(1, fleet, "dead", 1, y, s, era, *self.rows[y][part][s - 1])
                for y, s, era in cells
            )
        yield f"\nNatural_Mortality\nSex Seas {ages}"
        yield from (row(1, season, *[self.m] * 6) for season in seasons)
        yield "\nBiology_at_age_in_endyr\nSeas Morph Sex int_Age Len_Mat Age_Mat"
        yield from (row(self.season + 1, 1, 1, age, 1, x) for age, x in enumerate(self.MATURE))
        yield f"\nMEAN_BODY_WT(Begin)\nMorph Yr Seas {ages}"
        yield from (row(1, y, s, *weights[y]) for y, s in itertools.product(weights, seasons))

    def text(self):
        parameters = (
            "Eggs/kg_inter_Fem 1",
            "Eggs/kg_slope_wt_Fem 0",
            f"SR_BH_steep {self.STEEPNESS}",
            "SR_sigmaR 0.6",
        )
        parts = [
            ["#V3.30.18.00;_safe", "Data_File: simulated", "Convergence_Level: 0"],
            [
                row("Season_Durations:", *[self.step] * len(self.effort)),
                row("Spawn_timing_in_season:", self.stretch),
                "Fleet fleet_type timing area Fleet_name\n1 1 -1 1 trawl\n2 4 -1 1 seals",
            ],
            ["PARAMETERS", *(f"{k} {p} _" for k, p in enumerate(parameters, 1))],
            self._derived(),
            ["RECRUITMENT_DIST", "Settle# settle_timing# Time_w/in_seas", row(1, 1, self.settle)],
            self._series(),
            self._by_age(),
        ]
        return "".join("\n".join(part) + "\n\n" for part in parts)

    def write(self, folder, *changes):
        """The report, with each pair of texts in `changes` replaced."""
        text = self.text()
        for old, new in changes:
            assert old in text
            text = text.replace(old, new)
        (folder / "Report.sso").write_text(text)
        return folder / "Report.sso"
