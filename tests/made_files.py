"""Tiny simulated files in the formats of assessment models. All numbers are made up.

Each spawning series is summed here by a plain loop, apart from the code that reads it.
"""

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
