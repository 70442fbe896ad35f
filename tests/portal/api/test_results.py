import hashlib
import io

import numpy as np
import pytest

from portal.ingest.results import save_result
from portal.models import Result
from tests.portal.factories import made_up_result, stored_result

pytestmark = pytest.mark.django_db


def table(response):
    comment, text = response.getvalue().decode().split("\n", 1)
    assert "SYNTHETIC" in comment
    return np.genfromtxt(io.StringIO(text), delimiter=",", names=True, dtype=None)


def test_every_part_of_a_result_comes_back_as_it_went_in(client):
    result = made_up_result()
    save_result(result)
    full = client.get(client.get("/api/v1/results/?sta=S001").json()["results"][0]["url"]).json()
    assert len(full["report"]["arrivals"]) == 12 and full["report"]["events_rejected"] == {"low signal-to-noise": 1}
    assert hashlib.sha256(client.get(full["file"]).getvalue()).hexdigest() == full["sha256"]

    stack = result.inversion.correlograms[0].stack
    np.testing.assert_allclose(client.get(full["correlograms"]).json()["correlograms"]["ZZ"]["stack"], stack, atol=1e-5)
    rows = table(client.get(full["correlograms"], {"format": "csv"}))
    np.testing.assert_allclose(rows["stack"][rows["component"] == "ZZ"], stack, atol=1e-6)

    probability = client.get(full["densities"]).json()["densities"]["vs"]["probability"]
    np.testing.assert_allclose(np.sum(probability, axis=1), 1, atol=1e-3)

    posterior = result.inversion.posterior
    samples = client.get(full["samples"]).json()["samples"]
    np.testing.assert_allclose(samples["moho_km"], posterior.moho_km.ravel(), atol=1e-4)
    rows = table(client.get(full["samples"], {"format": "csv", "limit": 10}))
    assert len(rows) == 10 and set(rows["chain"]) == {0, 1}
    np.testing.assert_allclose(rows["vp_km_s_2"], posterior.vp_km_s[rows["chain"], rows["draw"], 1], atol=1e-5)


def test_the_list_leaves_out_only_what_a_correction_took_out(client, people):
    superseded, rerun, retracted = (stored_result(seed=seed, draws=10).pk for seed in range(3))
    pending, rejected = (stored_result(seed=seed, draws=10, owner=people["owner"]).pk for seed in (3, 4))
    Result.objects.filter(pk=rejected).update(review="rejected")
    Result.objects.filter(pk=retracted).update(review="retracted")

    def listed(**query):
        return [each["id"] for each in client.get("/api/v1/results/", query).json()["results"]]

    assert listed() == listed(sta="S001", grade="A") == [superseded, rerun]
    assert listed(review="retracted") == [retracted]
    client.force_login(people["owner"])
    assert listed() == [superseded, rerun, pending, rejected]
