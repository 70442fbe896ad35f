import os
from pathlib import Path

import pytest
from hypothesis import settings

from tests import forked

ROOT = Path(__file__).parents[1]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    """Real records and expected outputs, read in place. CI has them, so there their absence is a failure."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"the reference data is not at {folder}")
    return folder


@pytest.fixture(scope="session")
def mohoscope():
    """Run the command line as a user would."""

    def run(*arguments, **options):
        done = forked.run(*arguments, **options)
        assert "Traceback" not in done.stderr, done.stderr
        return done

    return run
