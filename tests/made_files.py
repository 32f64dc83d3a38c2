"""Tiny simulated files in the formats of assessment models. All numbers are made up.

Each spawning series is summed here by a plain loop, apart from the code that reads it.
"""

import itertools
import math

import numpy as np

YEARS, AGES = [2000, 2001, 2002], [1, 2, 3]
N = np.array([[900.0, 400, 150], [700, 520, 210], [800, 410, 300]])
F = np.array([[0.1, 0.3, 0.4], [0.2, 0.4, 0.5], [0.1, 0.2, 0.2]])
M = np.array([[0.4, 0.3, 0.2]] * 3)
WEIGHT = np.array([[0.4, 1.1, 2.8], [0.5, 1.2, 2.9], [0.6, 1.3, 3.0]])
MATURITY = np.array([[0.1, 0.5, 1], [0.2, 0.6, 1], [0.1, 0.7, 1]])


def spawned(output, m_time=0.0, f_time=0.0, n=N, f=F):
    output = np.broadcast_to(output, N.shape)
    return [
        sum(
            n[y, a] * output[y, a] * math.exp(-M[y, a] * m_time - f[y, a] * f_time)
            for a in range(3)
        )
        for y in range(3)
    ]


class Raw(str):
    """R text that is written as it is."""


def r(value):
    """A Python value as R's `dput` would write it."""
    if isinstance(value, Raw):
        return value
    if isinstance(value, str):
        return f'"{value}"'
    if isinstance(value, dict):
        return "list(" + ",\n".join(f"{name} = {r(item)}" for name, item in value.items()) + ")"
    if isinstance(value, np.ndarray) and value.ndim > 1:
        return f"structure({r(value.ravel('F').tolist())}, .Dim = {r(list(value.shape))})"
    if isinstance(value, list | np.ndarray):
        return f"c({', '.join(map(r, value))})"
    return "NA" if math.isnan(value) else repr(float(value))


def labelled(matrix):
    years, ages = (
        r([str(first + k) for k in range(size)])
        for first, size in zip((2000, 1), matrix.shape, strict=True)
    )
    return Raw(f"structure({r(matrix)}, .Dimnames = list({years}, {ages}))")


def rdat(path, content):
    path.write_text(f"### Simulated\n### Read with dget('c:\\x')\n\nstructure({r(content)})\n")
    return path


def asap():
    weights = {"WAA.catch.fleet1": 2 * WEIGHT, "WAA.discard.fleet1": WEIGHT, "WAA.ssb": WEIGHT}
    return {
        "info": {"program": "ASAP3"},
        "options": {"isfecund": 0, "frac.yr.spawn": 0.25, "Freport.agemin": 2, "Freport.agemax": 3},
        "WAA.mats": weights | {"WAA.jan1": WEIGHT / 2},
        "fleet.FAA": {"FAA.directed.fleet1": 0.75 * F, "FAA.discarded.fleet1": 0.25 * F},
        **{"M.age": M, "F.age": F, "maturity": MATURITY, "fecundity": MATURITY * WEIGHT},
        "N.age": labelled(N),
        "SSB": spawned(MATURITY * WEIGHT, 0.25, 0.25),
    }


def vpa():
    return {
        "runopt": {"plusgroup": "No"},
        **{"catchnumbers": N / 10, "catchwt": 2 * WEIGHT, "stockwt": WEIGHT / 2},
        **{"spstockwt": WEIGHT, "natmort": M, "maturity": MATURITY, "mspawn": 0.5, "fspawn": 0.25},
        "stocknumbers": labelled(np.vstack([N, N[:1]])),
        "ssb": N * WEIGHT * MATURITY * np.exp(-0.5 * M - 0.25 * F),
        "avgf2_3": {"year": YEARS},
        "fcalc": labelled(F),
    }


FEMALE, EGGS = np.array([0.9, 0.6, 0.3]), np.array([10.0, 40, 90])


def bam(unit="eggs (1E8)"):
    reprod = FEMALE * MATURITY[0] * EGGS
    by_age = {"age": AGES, "weight": WEIGHT[0] * 2205, "wgt.mt": WEIGHT[0], "prop.female": FEMALE}
    by_age |= {"mat.female": MATURITY[0], "mat.male": [1, 1, 1], "reprod": reprod, "M": M[0]}
    return {
        "info": {"units.ssb": unit, "units.naa": "number fish"},
        "parms": {"spawn.time": 0.5},
        "N.age": labelled(np.vstack([N, N[:1]])),
        **{"N.age.spawn": N * np.exp(-0.5 * (M + F)), "F.age": F, "Z.age": M + F},
        **{"L.age.pred.knum": N / 1e4, "L.age.pred.klb": N / 1e4 * 2000},
        "t.series": {"year": [*YEARS, 2003], "SSB": [*spawned(reprod, 0.5, 0.5), math.nan]},
        "a.series": by_age,
    }


def sam():
    """Two catch fleets, of which the second spares age 1; estimated maturity; a short catch."""
    states = np.array([F[:, 0], F[:, 1] / 2])
    f = np.column_stack([F[:, 0], F[:, 1], F[:, 1]])
    before = np.column_stack([0.2 * F[:, 0], 0.4 * F[:, 1], 0.4 * F[:, 1]])
    maturity = MATURITY * 0.9
    ssb = np.log(spawned(maturity * WEIGHT, 0.5, 1, f=before))
    fleets = np.ones((2, 3, 2))
    fit = {
        "sdrep": {"value": Raw(f"c(logR = 1, {', '.join(f'logssb = {x}' for x in ssb)})")},
        "pl": {"logN": np.log(N.T), "logF": np.log(states)},
        "data": {"years": Raw("2000:2002"), "fleetTypes": [0, 2, 0], "propMat": MATURITY / 2},
        "conf": {"minAge": 1, "maxAgePlusGroup": [1, 0, 1], "fbarRange": [2, 3], "matureModel": 1},
    }
    fit["pl"]["logitMO"] = np.log(np.vstack([maturity / (1 - maturity), np.ones((2, 3))]))
    fit["conf"]["keyLogFsta"] = np.array([[0, 1, 1], [-1, -1, -1], [-1, 1, 1]])
    fit["data"] |= {"stockMeanWeight": WEIGHT, "natMor": M, "propM": 0.5 * np.ones((3, 3))}
    fit["data"] |= {"propF": np.ones((3, 3, 2)) * [0.2, 0.6], "catchMeanWeight": fleets * [1, 3]}
    fit["data"] |= {
        "landFrac": fleets * [1, 0],
        "landMeanWeight": fleets,
        "disMeanWeight": 3 * fleets,
    }
    return fit, f


def wham(version=2):
    data = {"waa": np.stack([2 * WEIGHT, WEIGHT]), "waa_pointer_ssb": 2, "waa_pointer_fleets": 1}
    data |= {"fracyr_SSB": [0.4] * 3, "Fbar_ages": [2, 3], "mature": MATURITY}
    rep = {"NAA": N, "MAA": M, "FAA": F[:, None], "FAA_tot": F}
    rep["SSB"] = spawned(MATURITY * WEIGHT, 0.4, 0.4)
    if version == 2:
        data["mature"] = MATURITY[None]
        rep |= {
            "NAA": N[None, None],
            "MAA": M[None, None],
            "FAA": F[None],
            "FAA_by_region": F[None],
        }
        del rep["FAA_tot"]
    return {"years": YEARS, "ages.lab": ["0", "1", "2+"], "input": {"data": data}, "rep": rep}


def frasyr():
    def frame(matrix):
        columns = {f"`{year}`": row for year, row in zip(YEARS, matrix, strict=True)}
        return Raw(f'structure({r(columns)}, class = "data.frame", row.names = c("0", "1", "2"))')

    # In the first year the plus group is age 1.
    n = N.copy()
    n[0, 2] = math.nan
    return {
        "input": {
            "dat": {"maa": frame(MATURITY), "waa": frame(WEIGHT), "M": frame(M)},
            "plus.group": Raw("TRUE"),
        },
        **{"ssb.coef": 0.5, "naa": frame(n), "faa": frame(F)},
        "ssb": frame(n * WEIGHT * MATURITY * np.exp(-0.5 * (M + F))),
    }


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
