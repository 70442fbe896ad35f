import os

import pytest

from processing.simulation.continent import Continent
from processing.simulation.folder import fill_folder
from processing.simulation.station import Scenario
from processing.sphere import Region
from tests.services import Postgis


@pytest.fixture(scope="session")
def production():
    if not os.environ.get("TEST_DATABASE_URL"):
        pytest.skip("`make test-production` runs this")


@pytest.fixture(scope="module")
def postgis(production):
    """Not the suite's own server, so that it can be crashed."""
    with Postgis() as server:
        yield server


@pytest.fixture(scope="session")
def waveforms(tmp_path_factory):
    """The folders of four synthetic stations."""
    folder, scenario = (
        tmp_path_factory.mktemp("waveforms"),
        Scenario(12, "Z", continent=Continent(Region(130, 134, -26, -22))),
    )
    return [folder / station.id for station, _ in fill_folder(folder, 0, range(4), scenario)]
