import os

import pytest

from portal.atlases.define import define_atlas
from portal.atlases.publish import publish
from processing.sphere import Region
from tests.portal.factories import stored_result
from tests.portal.mailbox import receiving


@pytest.fixture
def people(django_user_model):
    """Everyone whom the visibility rule tells apart."""
    create = django_user_model.objects.create
    return {
        "stranger": None,
        "other": create(username="other"),
        "owner": create(username="owner"),
        "curator": create(username="curator", is_staff=True),
    }


@pytest.fixture
def pacific(db):
    """A synthetic atlas across 180°, whose Moho is 30 km deep there and sinks by 1 km a degree eastwards."""
    for number, (latitude, longitude) in enumerate([(-18, 178), (-18, -178), (-16, 180), (-20, 180), (-18, 180)]):
        stored_result(f"P{number}", latitude, longitude, moho_km=30 + longitude % 360 - 180, sd_km=0.3, draws=30)
    return define_atlas("pacific", Region(174, -174, -24, -12), synthetic=True, mapping="spline")


@pytest.fixture
def release(pacific):
    return publish(pacific)[0]


@pytest.fixture
def own_home(tmp_path):
    """The environment for a command that runs in a portal of its own."""
    return os.environ | {"MOHOSCOPE_HOME": str(tmp_path / "my home [é]"), "DATABASE_URL": "", "REDIS_URL": ""}


@pytest.fixture
def mailbox(settings, monkeypatch):
    with receiving(settings, monkeypatch) as box:
        yield box
