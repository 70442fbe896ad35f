"""A pytest plugin that leaves out the tests which would run on PostGIS and Redis just as they do without."""

import pytest

_SERVICES = {"django_db_setup", "db", "transactional_db", "live_server", "production", "either_deployment"}


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    def differs(item):
        return item.get_closest_marker("django_db") or _SERVICES.intersection(item.fixturenames)

    config.hook.pytest_deselected(items=[item for item in items if not differs(item)])
    # The longest file first, or it would end alone while the other cores stood idle.
    items[:] = sorted(filter(differs, items), key=lambda item: item.path.name != "test_faults.py")
