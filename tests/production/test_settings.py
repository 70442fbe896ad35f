import sys

import pytest

from benchmarks.deployment import Deployment
from benchmarks.services import free_port


@pytest.fixture
def portal(tmp_path):
    with Deployment(tmp_path) as portal:
        del portal.environment["MOHOSCOPE_HTTPS"]
        yield portal


@pytest.mark.parametrize("command", ["mohoscope worker", "gunicorn --config python:portal.gunicorn"])
@pytest.mark.parametrize("by_database", [False, True])
def test_production_refuses_to_start_without_a_secret_key(portal, command, by_database):
    portal.environment["MOHOSCOPE_SECRET_KEY"] = ""
    if by_database:
        portal.environment |= {"MOHOSCOPE_PRODUCTION": "", "DATABASE_URL": f"postgresql://127.0.0.1:{free_port()}/none"}
    done = portal.run(*command.split(), check=False)
    assert done.returncode and "MOHOSCOPE_SECRET_KEY" in done.stderr and "Traceback" not in done.stderr
    assert not (portal.home / "secret-key").exists()


@pytest.mark.parametrize(("name", "value"), [("DATABASE_URL", "mysql://127.0.0.1/x"), ("MOHOSCOPE_HEARTBEAT_S", "0")])
def test_a_bad_variable_is_named(portal, name, value):
    portal.environment[name] = value
    done = portal.run(sys.executable, "-c", "import portal.settings", check=False)
    assert done.returncode and name in done.stderr and "Traceback" not in done.stderr


def test_production_passes_the_deployment_checks(portal):
    done = portal.run("mohoscope", "check", "--deploy", "--fail-level", "WARNING")
    assert "no issues (0 silenced)" in done.stdout


def test_behind_a_proxy_everything_but_the_health_check_moves_to_https(portal):
    portal.environment |= {"MOHOSCOPE_URL": "https://moho.example", "WEB_CONCURRENCY": "1"}
    portal.migrate()
    assert not portal.healthy("web") and not portal.healthy("worker")
    portal.serve()
    assert portal.healthy("web")

    def get(path, **headers):
        return portal.http.get(portal.url + path, headers={"Host": "moho.example"} | headers, allow_redirects=False)

    proxied = {"X-Forwarded-Proto": "https"}
    assert get("/api/v1/").headers["Location"] == "https://moho.example/api/v1/"
    assert get("/api/v1/", **proxied).json()["stations"] == "https://moho.example/api/v1/stations/"
    assert "max-age" in get("/static/css/site.css", **proxied).headers["Strict-Transport-Security"]
    assert get("/api/v1/", Host="elsewhere.example", **proxied).status_code == 400
