import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the `tailrace` command does

pytest_plugins = ["tests.labs"]

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

PUBLIC = Path(__file__).parents[2] / "shared" / "public"


def pytest_collection_modifyitems(items):
    if not PUBLIC.is_dir():
        for item in items:
            if item.get_closest_marker("public"):
                item.add_marker(pytest.mark.skip(reason="other people's real files are not here"))


@pytest.fixture
def public():
    """The folder of other people's real files. A test that uses it is marked `public`."""
    return PUBLIC
