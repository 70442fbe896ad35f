import runpy

import pytest
from django.db import connection
from django.db.migrations.recorder import MigrationRecorder

from portal import settings
from portal.database.schema import ensure_schema
from processing.errors import InputError
from tests.production.quick import QuickDeployment
from tests.services import free_port

GUNICORN = "gunicorn --config python:portal.gunicorn"


def refusal(portal, command):
    done = portal.run(*command.split(), check=False)
    assert done.returncode and "Traceback" not in done.stderr
    return done.stderr


@pytest.fixture
def portal(tmp_path):
    with QuickDeployment(tmp_path) as portal:
        del portal.environment["MOHOSCOPE_HTTPS"]
        yield portal


@pytest.mark.parametrize(
    ("command", "by_database"),
    [("mohoscope worker", False), ("mohoscope worker", True), (GUNICORN, False)],
)
def test_production_refuses_to_start_without_a_secret_key(portal, command, by_database):
    portal.environment["MOHOSCOPE_SECRET_KEY"] = ""
    if by_database:
        portal.environment |= {"MOHOSCOPE_PRODUCTION": "", "DATABASE_URL": f"postgresql://127.0.0.1:{free_port()}/none"}
    assert "MOHOSCOPE_SECRET_KEY" in refusal(portal, command)
    assert not (portal.home / "secret-key").exists()


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("DATABASE_URL", "mysql://127.0.0.1/x"),
        ("DATABASE_URL", "postgresql://127.0.0.1"),
        ("REDIS_URL", "localhost:6379"),
        ("MOHOSCOPE_HEARTBEAT_S", "0"),
        ("MOHOSCOPE_HOME", "/dev/null/home"),
        ("MOHOSCOPE_HTTPS", "maybe"),
        ("MOHOSCOPE_PROXIES", "-1"),
        ("MOHOSCOPE_UPLOAD_MB", "4GB"),
        ("MOHOSCOPE_URL", "moho.example"),
    ],
)
def test_a_bad_variable_is_named(monkeypatch, name, value):
    monkeypatch.setenv("MOHOSCOPE_PRODUCTION", "true")
    monkeypatch.setenv("MOHOSCOPE_SECRET_KEY", "made up")
    monkeypatch.setenv(name, value)
    with pytest.raises(SystemExit, match=name):
        runpy.run_path(settings.__file__)


@pytest.mark.slow
@pytest.mark.parametrize("command", ["mohoscope migrate --skip-checks", "mohoscope jobs"])
def test_a_database_that_is_down_is_named_without_its_password(portal, command):
    portal.environment["DATABASE_URL"] = f"postgresql://me:hunter2@127.0.0.1:{free_port()}/none"
    assert "DATABASE_URL" in (said := refusal(portal, command)) and "hunter2" not in said


@pytest.mark.django_db
def test_a_database_from_a_later_release_is_left_alone():
    MigrationRecorder(connection).record_applied("portal", "9999_not_written_yet")
    with pytest.raises(InputError, match="later Mohoscope"):
        ensure_schema()


@pytest.mark.slow
def test_production_passes_the_deployment_checks(portal):
    done = portal.run("mohoscope", "check", "--deploy", "--fail-level", "WARNING")
    assert "no issues (0 silenced)" in done.stdout


@pytest.mark.slow
def test_on_an_empty_folder_behind_a_proxy_everything_but_the_health_check_moves_to_https(portal):
    portal.environment |= {"MOHOSCOPE_URL": "https://moho.example", "WEB_CONCURRENCY": "1"}
    assert not portal.healthy("web") and not portal.healthy("worker")
    portal.serve()
    assert portal.healthy("web")

    def get(path, **headers):
        return portal.http.get(portal.url + path, headers={"Host": "moho.example"} | headers, allow_redirects=False)

    proxied = {"X-Forwarded-Proto": "https"}
    assert get("/api/v1/").headers["Location"] == "https://moho.example/api/v1/"
    assert get("/api/v1/", **proxied).json()["stations"] == "https://moho.example/api/v1/stations/"
    assert "max-age" in get("/static/css/site.css", **proxied).headers["Strict-Transport-Security"]
    stated = get("/api/v1/schema/?format=json", **proxied).json()["paths"]["/api/v1/stations/"]["get"]["responses"]
    assert get(f"/api/v1/stations/?search={'é' * 999}", **proxied).status_code == 414 and "414" in stated
    assert get("/api/v1/", Host="elsewhere.example", **proxied).status_code == 400
    assert "MOHOSCOPE_HOSTS" in (log := portal.log.read_text()) and "Traceback" not in log
