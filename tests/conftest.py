import random
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def _repeatable_entropy(request, monkeypatch):
    """Calls without a seed still differ from each other, but alike in every run of the suite."""
    source = random.Random(request.node.nodeid)
    monkeypatch.setattr("numpy.random.bit_generator.randbits", source.getrandbits)


@pytest.fixture(scope="session")
def data():
    """The folder of real stocks and other programs' answers, which is not ours to ship."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real data, which are not distributed, are not in ../shared/data")
    return folder
