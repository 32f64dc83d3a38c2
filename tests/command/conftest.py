from collections import namedtuple

import pytest

import rpframe as rp
from rpframe.command import main

Done = namedtuple("Done", "status out err")


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run the command in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def command(*words):
        return Done(main([str(word) for word in words]), *capsys.readouterr())

    return command


@pytest.fixture
def cod(tmp_path):
    """A simulated stock without eggs, which is also the file cod.csv."""
    columns = "stock", "year", "age", "n", "weight", "maturity", "m", "f", "plus_group"
    table = rp.datasets.cod().select(columns)
    table.write_csv(tmp_path / "cod.csv")
    return table
