"""A simulated Stock Synthesis report. All numbers are made up."""

import itertools
import math

YEARS = [2000, 2001, 2002]


class Synthesis:
    """A population followed fish by fish through areas, sexes and seasons, and its Report.sso.

    `month` is that of spawning. M rises by `m_trend` a year, which the report does not state.
    """

    def __init__(self, sexes=2, areas=1, seasons=1, month=1, share=1.0, m_trend=0.0, pope=False):
        self.sexes, self.areas, self.seasons, self.month = sexes, areas, seasons, month
        self.pope, self.n, self.dead, self.ssb = pope, {}, {}, {}
        self.season, gone = divmod((month - 1) * seasons / 12, 1)
        self.m = lambda sex, year: (0.1 + 0.1 * sex) * (1 + m_trend * (year - 2000))
        for area, sex in itertools.product(range(1, areas + 1), range(1, sexes + 1)):
            n = [1000.0 * area, 600, 300, 200]
            for year, season in itertools.product([*YEARS, 2003], range(seasons)):
                m = self.m(sex, year) / seasons
                f = [0.05 * area * age * (1 + season + year % 2) / seasons for age in range(4)]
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
        def row(*words):
            return " ".join(
                f"{word:.6g}" if isinstance(word, float) else str(word) for word in words
            )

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
