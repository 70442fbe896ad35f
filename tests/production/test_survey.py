"""From a network code to a draft release, by the documented command."""

import json

import pytest

from tests.fdsn_server import serving


@pytest.mark.slow
def test_a_network_code_becomes_a_draft_and_a_second_run_repeats_nothing(either_deployment, shared_data):
    portal = either_deployment
    with serving(shared_data / "waveforms/kaapvaal") as server:
        survey = ["mohoscope", "survey", "XA", "--region", "22/24/-28.5/-27.5", "--start", "1997", "--end", "1998"]
        survey += ["--centre", server.url, "--catalogue", server.url, "--workers", "1"]
        survey += ["--set", "sampler.max_evaluations=100000", "--citation", "SASE"]
        refused = portal.run(*survey, "--set", "prior.moho=40", check=False)
        assert refused.returncode == 1 and "prior.moho_km" in refused.stderr and not server.requests
        first = portal.run(*survey)
        windows = len(server.requests["dataselect"])
        again = portal.run(*survey, "--json")
        assert len(server.requests["dataselect"]) == windows
    *stations, draft = map(json.loads, again.stdout.splitlines())
    folders = sorted(path.name for path in (portal.home / "waveforms").glob("XA.*"))
    assert len(folders) >= 2 and f"xa-draft lists {len(folders)} stations" in first.stdout
    assert sorted(job["output"]["station"] for job in stations) == folders
    assert {job["attempts"] for job in stations} == {1} and draft["message"] == "Nothing is new since xa-draft"
    assert " INFO " not in first.stderr and "Traceback" not in first.stderr + again.stderr
