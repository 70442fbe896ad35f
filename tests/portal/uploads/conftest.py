import pytest

from tests.portal.uploads.sending import client_of


@pytest.fixture(autouse=True)
def own_storage(db, settings, tmp_path):
    """One that has no paths, as S3 has none."""
    settings.STORAGES = settings.STORAGES | {"default": {"BACKEND": "django.core.files.storage.InMemoryStorage"}}
    settings.MEDIA_ROOT = tmp_path / "never-made"
    settings.JOB_HEARTBEAT_S = 600


@pytest.fixture
def owner(people):
    return client_of(people["owner"])


@pytest.fixture
def other(people):
    return client_of(people["other"])


@pytest.fixture
def curator(people):
    return client_of(people["curator"])
