"""Seeded damage to our own files gives a table or one of our errors, and nothing else."""

import gzip
import lzma
import random
import re
import struct
from pathlib import Path

import made_files as made
import pytest
from made_synthesis import Synthesis

import rpframe as rp

FILES = Path(__file__).parent / "files"
ROUNDS = 30
WORDS = [
    b"",
    b"0",
    b"-1",
    b"NA",
    b"1e308",
    b"999999999",
    b"nan",
    b"_",
    b'"',
    b"(",
    b")",
    b"\n",
    b"2.5",
]
SMART = b"""Stock Name,,cod,cod\nAssessment Year,,2020,2020\nParameter,Year,Abundance,Recruitment
Description,,SSB,Age 1\nUnit,,t,fish\n,2000,5,7\n,2001,6,8\n"""
SAG = b"""fishstock,AssessmentYear,Purpose,Year,SSB,recruitment,recruitment_age,stockSizeDescription
cod,2020,Advice,2000,5,7,1,SSB\ncod,2020,Advice,2001,6,8,1,SSB\ncod,2019,Bench,2001,6,8,1,SSB\n"""
SEEDS = {
    "synthesis": Synthesis(areas=2, seasons=2, month=8).text().encode(),
    "old synthesis": Synthesis(sexes=1).text(old=True).encode(),
    **{
        make.__name__: made.r(make()).encode()
        for make in (made.asap, made.vpa, made.bam, made.wham, made.frasyr)
    },
    "sam": made.r(made.sam()[0]).encode(),
    "binary": lzma.decompress((FILES / "fit.RData").read_bytes()),
    "ascii": gzip.decompress((FILES / "fit-ascii.RData").read_bytes()),
    "steps": b"Year,Step,0,1+\n2000,1,0,50\n2000,2,90,40\n2001,1,0,60\n2001,2,80,45\n",
    "smart": SMART,
    "sag": SAG,
}


def mutated(data, rng):
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(data) or 1)
        end = start + rng.choice([1, 4, 30])
        words = list(re.finditer(rb"[\w.]+", data))
        kind = rng.randrange(8)
        if kind == 0:
            data = data[:start]
        elif kind == 1:
            data = data[:start] + data[end:]
        elif kind == 2:
            data = data[:end] + data[start:]
        elif kind == 3 or not words:
            data = data[:start] + rng.randbytes(1) + data[start + 1 :]
        elif data.startswith(b"RDX"):
            number = rng.choice([-1, 0, 2, 4, 19, 21, 238, 244, 255, 2**31 - 1])
            data = data[:start] + struct.pack(">i", number) + data[start + 4 :]
        else:
            word = rng.choice(words)
            data = data[: word.start()] + rng.choice(WORDS) + data[word.end() :]
    return data


@pytest.mark.filterwarnings("ignore::rpframe.DataWarning")
@pytest.mark.parametrize("name", SEEDS)
def test_damage_gives_a_table_or_a_clear_error(tmp_path, name):
    reader = rp.read_series if name in ("smart", "sag") else rp.read_stock
    path, rng, refused = tmp_path / "natage.csv", random.Random(name), 0
    path.write_bytes(SEEDS[name])
    assert reader(path).height
    for _ in range(ROUNDS):
        path.write_bytes(mutated(SEEDS[name], rng))
        try:
            reader(path)
        except (rp.DataError, rp.SchemaError):
            refused += 1
    assert refused


def binary(*integers):
    return b"X\n" + struct.pack(f">{3 + len(integers)}i", 2, 0x40201, 0x20300, *integers)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (binary(*[19, 1] * 5000, 254), "limit of 100 levels"),
        (binary(14, 2**31 - 1), "damaged or cut short"),
        (binary(19, 2**31 - 1), "damaged or cut short"),
        (binary(*[6] * 5000), "ends too soon"),
        (binary(19, 30, *[254] * 30), "limit of 20 objects"),
    ],
    ids=["nested", "long vector", "long list", "deep call", "many"],
)
def test_limits_on_r_files(tmp_path, monkeypatch, data, message):
    if "objects" in message:
        monkeypatch.setattr("rpframe.io.r.binary.MAX_OBJECTS", 20)
    (tmp_path / "a.rds").write_bytes(data)
    with pytest.raises(rp.DataError, match=message):
        rp.read_stock(tmp_path / "a.rds")
