"""The command as a process, and what it prints on the way."""

import io
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from rpframe.command import console

ROOT = Path(__file__).resolve().parents[2]


def python(*words, **streams):
    command = [sys.executable, *words]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    return subprocess.run(command, cwd=ROOT, text=True, check=False, **streams)


def test_the_help_waits_for_nothing_but_polars():
    done = python("-X", "importtime", "-m", "rpframe", "--help")
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0
    assert all(name in done.stdout for name in ("report", "benchmarks", "check", "convert"))
    assert "polars" in loaded
    assert not loaded & {"scipy", "altair", "sklearn", "rpframe.verbs"}


@pytest.mark.parametrize("name", ["report", "benchmarks", "check", "convert"])
def test_each_command_has_its_help(run, name):
    done = run(name, "--help")
    assert done.status == 0
    assert done.out.startswith(f"usage: rpframe {name} FILE")


@pytest.mark.skipif(os.name == "nt", reason="Windows has no SIGPIPE")
def test_a_closed_pipe_ends_it_without_a_traceback():
    reader, writer = os.pipe()
    os.close(reader)
    done = python("-m", "rpframe", "check", "--example", stdout=writer)
    os.close(writer)
    assert done.returncode == 141
    assert done.stderr.startswith("Stopped")
    assert len(done.stderr.splitlines()) == 1


def test_only_long_work_is_announced(monkeypatch, capsys):
    monkeypatch.setattr(console, "PATIENCE_SECONDS", 1000)
    with console.working("Quick"):
        pass
    monkeypatch.setattr(console, "PATIENCE_SECONDS", 0)
    said = ""
    with console.working("Slow"):
        for _ in range(1000):
            if said := capsys.readouterr().err:
                break
            time.sleep(0.01)
    assert said == "Slow ...\n"


def test_a_console_without_a_letter_gets_the_nearest(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "ascii", newline="\n"))
    console.show("Cerviño: −9% ± 2, σ")
    assert sys.stdout.buffer.getvalue() == b"Cervino: -9% +/- 2, ?\n"
