import os

import pytest

from processing.simulation.continent import Continent
from processing.simulation.folder import fill_folder
from processing.simulation.station import Scenario
from processing.sphere import Region
from tests.production.quick import QuickDeployment
from tests.services import Postgis, Redis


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


@pytest.fixture
def either_deployment(tmp_path, request):
    """Embedded under `make test`, and on PostGIS and Redis under `make test-production`."""
    if not request.getfixturevalue("settings").REDIS_URL:
        with QuickDeployment(tmp_path, MOHOSCOPE_PRODUCTION="") as portal:
            yield portal
        return
    database = request.getfixturevalue("postgis").create(request.path.stem)
    with Redis() as redis, QuickDeployment(tmp_path, database, redis.url) as portal:
        portal.migrate()
        yield portal
