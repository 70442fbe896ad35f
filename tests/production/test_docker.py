"""No Docker engine runs here, so these read the files. test_faults.py runs the commands that the files name."""

import json
import re
import tomllib
from pathlib import Path

import pytest

from tests.deployment import COMPOSE

ROOT = Path(__file__).parents[2]
SERVICES = COMPOSE["services"]
LAST_STAGE = (ROOT / "docker/Dockerfile").read_text().replace("\\\n", "").split("\nFROM ")[-1]


def instruction(name):
    return re.findall(rf"^{name} (.*)", LAST_STAGE, re.MULTILINE)[-1]


def test_the_image_runs_the_web_command_in_production_as_a_user_who_owns_its_data():
    variables = dict(pair.split("=") for pair in instruction("ENV").split())
    assert int(instruction("USER")) > 0 and f"--uid {instruction('USER')} " in LAST_STAGE
    assert f"--owner mohoscope {variables['MOHOSCOPE_HOME']}" in LAST_STAGE
    assert variables["MOHOSCOPE_PRODUCTION"] == "1"
    assert json.loads(instruction("CMD")) == SERVICES["web"]["command"]
    assert SERVICES["web"]["ports"][0].endswith(":" + variables["MOHOSCOPE_BIND"].partition(":")[2])
    # Workers share the data volume, and one's pulse must not pass for another's.
    assert not variables["MOHOSCOPE_PULSE"].startswith(variables["MOHOSCOPE_HOME"])


def test_the_build_is_sent_all_that_the_wheel_needs_and_no_secret():
    rules = (ROOT / "docker/Dockerfile.dockerignore").read_text().split()
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    wheel = project["tool"]["hatch"]["build"]["targets"]["wheel"]
    needed = {
        *wheel["packages"],
        *wheel["force-include"],
        project["project"]["readme"],
        *project["project"]["license-files"],
    }
    sent = {rule[1:] for rule in rules if rule.startswith("!")}
    assert rules[0] == "*" and sent == needed | {"pyproject.toml", "requirements.lock"}


@pytest.mark.parametrize("name", ["web", "worker", "postgis", "redis"])
def test_each_lasting_service_has_a_health_check_and_restarts(name):
    assert SERVICES[name]["healthcheck"]["test"][0] == "CMD" and SERVICES[name]["restart"] == "unless-stopped"


@pytest.mark.parametrize("name", ["web", "worker"])
def test_the_portal_starts_after_its_tables_and_shares_its_files(name):
    service = SERVICES[name]
    assert service["depends_on"]["migrate"] == {"condition": "service_completed_successfully"}
    assert SERVICES["migrate"]["depends_on"]["postgis"] == {"condition": "service_healthy"}
    assert (ROOT / "docker" / service["build"]["context"] / service["build"]["dockerfile"]).is_file()
    assert service["volumes"] == [f"data:{instruction('VOLUME')}"] and "data" in COMPOSE["volumes"]
    hosts = [re.search(r"(\w+)(:\d+)?/\w+$", service["environment"][key])[1] for key in ("DATABASE_URL", "REDIS_URL")]
    assert hosts == ["postgis", "redis"]


def test_only_the_web_server_is_published_and_no_secret_has_a_default():
    assert [port[:10] for service in SERVICES.values() for port in service.get("ports", [])] == ["127.0.0.1:"]
    secrets = re.findall(r"\$\{\w+(?:PASSWORD|KEY)(..)", json.dumps(COMPOSE))
    assert set(secrets) == {":?"}


def test_every_service_rotates_its_log_and_postgis_names_its_platform():
    assert all({"max-size", "max-file"} <= set(service["logging"]["options"]) for service in SERVICES.values())
    assert SERVICES["postgis"]["platform"] == "linux/amd64"
