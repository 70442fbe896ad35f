"""Requests generated from our own OpenAPI schema, sent to a portal on loopback.

For a long run, with new cases each time: SCHEMATHESIS_CASES=300 pytest -s tests/portal/api/test_schemathesis.py
"""

import os
from collections import Counter, defaultdict
from itertools import product

import pytest
import requests
import schemathesis
import shapely
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.core.failures import FailureGroup
from schemathesis.specs.openapi import checks

from portal.atlases.define import define_atlas
from portal.ingest.origin import Origin
from portal.ingest.references import store_reference
from portal.ingest.results import save_result
from portal.models import Correction, Job, Pick, ReferenceSet, Result, Token
from processing.mapping.grid import Provenance
from processing.references.sets import Domain, DomainSet, GridSet
from tests.portal.factories import made_up_points
from tests.portal.methods import ARRAY, array_results
from tests.portal.uploads.sending import API, CREDIT, DEPTHS, client_of, imaged_result, report_on, result_bytes
from tests.portal.values import ODD, USABLE

LONG = int(os.environ.get("SCHEMATHESIS_CASES", 0))
CHECKS = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_headers_conformance,
    checks.response_schema_conformance,
]
HEADERS = [{}, {}, {"Range": "bytes=1-5"}, {"Range": "bytes=999999999-"}, {"If-None-Match": "*"}, {"If-Match": '"a"'}]
BODIES = {
    f"{API}uploads/": ({"kind": "depths", "files": [b"1"], **CREDIT}, "multipart/form-data"),
    f"{API}uploads/{{id}}/review/": ({"decision": "reject", "reason": "A test"}, "application/json"),
    f"{API}corrections/": ({"kind": "retract", "target": "set:sent", "reason": "A test"}, "application/json"),
    f"{API}corrections/{{id}}/review/": ({"decision": "reject", "reason": "A test"}, "application/json"),
}
ROLES = "owner", "curator", "stranger", "other", "revoked"


def furnish(people, release):
    """The values of each part of an address, by the first word of the route."""
    about, owner = Provenance("Made up", synthetic=True), client_of(people["owner"])
    domains = DomainSet("domains", about, (Domain("A block", "B", "craton", shapely.box(175, -20, 179, -15)),))
    slugs = [store_reference(each)[0].slug for each in (GridSet("grid", release.grid), made_up_points(), domains)]
    save_result(imaged_result("IMAGED"))
    sent = {"results": {"a.nc": result_bytes(), "b.nc": b""}, "depths": {"a.csv": DEPTHS}}
    uploads = [report_on(owner, kind, files)[0]["id"] for kind, files in sent.items()]
    for state in ("queued", "failed"):
        Job.objects.create(kind="publish", label="Publishing", state=state, public=True, owner=people["owner"])
    place = {"longitude_deg": 179, "latitude_deg": -17, "strip": "latitude", "synthetic": True, "stations": ["SY.P0"]}
    for result in array_results() if LONG else ():
        save_result(result)
    define_atlas("array", ARRAY.region, synthetic=True)
    Pick.objects.create(owner=people["owner"], quality="none", automatic=True, review="accepted", **place)
    results = list(Result.objects.order_by("id").values_list("pk", flat=True))
    table = store_reference(made_up_points(31), Origin(people["owner"]))[0]
    ReferenceSet.objects.filter(pk=table.pk).update(slug="sent", review="accepted")
    asked = {"kind": "amend", "target": "set:sent", "owner": people["owner"], "wording": {"licence": "MIT"}}
    requests_made = [Correction.objects.create(reason="A test", **asked).pk for _ in range(2)]
    parts = {
        "corrections": {"id": requests_made[:1]},
        "corrections, to delete": {"id": requests_made[1:]},
        "stations": {"key": ["SY.P0", "SY.IMAGED"]},
        "results": {"id": [results[0], *results[5:7], results[-1]]},
        "atlases": {"slug": [release.atlas.slug, "array"]},
        "releases": {"key": [release.key, "pacific-latest"], "name": [file.name for file in release.files.all()]},
        "references": {"slug": slugs},
        "jobs": {"id": [str(job.pk) for job in Job.objects.order_by("-created")[:3]]},
        "uploads": {"id": uploads},
    }
    return defaultdict(dict, parts)


class Asker:
    def __init__(self, session, tokens):
        self.session, self.tokens = session, tokens
        self.statuses, self.answered, self.faults = Counter(), set(), {}

    def ask(self, case, role, headers=None):
        signed = {"Authorization": f"Bearer {self.tokens[role]}"} if role in self.tokens else {}
        response = case.call(session=self.session, headers=signed | (headers or {}), allow_redirects=False)
        self.statuses[response.status_code] += 1
        if response.status_code < 300:
            self.answered.add(case.operation.label)
        try:
            case.validate_response(response, CHECKS)
        except FailureGroup as group:
            for fault in group.exceptions:
                self.faults.setdefault((case.operation.label, response.status_code, fault.title), group.message)

    def ask_plainly(self, operation, parts):
        """So that the schema of every good answer is checked, however few cases are generated."""
        names = [each.name for each in operation.path_parameters]
        query = {each.name: USABLE[each.name][0] for each in operation.query if each.is_required}
        body = dict(zip(("body", "media_type"), BODIES[operation.path], strict=True)) if operation.body else {}
        for values in product(*(parts[name] for name in names)):
            case = operation.Case(path_parameters=dict(zip(names, values, strict=True)), query=query, **body)
            self.ask(case, "curator" if "review" in operation.path else "owner")

    def ask_at_random(self, operation, parts):
        cases = operation.as_strategy(GenerationMode.POSITIVE)
        if LONG and (operation.query or operation.body):
            cases |= operation.as_strategy(GenerationMode.NEGATIVE)

        @settings(
            max_examples=LONG or 4, derandomize=not LONG, phases=[Phase.generate], suppress_health_check=HealthCheck
        )
        @given(cases, st.randoms(use_true_random=True))
        def run(case, random):
            # Left alone, nearly every case would stop at a 404, or at the first of its many bad parameters.
            if random.random() < 0.9:
                case.path_parameters = {name: random.choice(parts[name]) for name in case.path_parameters or ()}
            if isinstance(case.query, dict) and random.random() < 0.8:
                required = {each.name for each in operation.query if each.is_required}
                case.query = {
                    name: random.choice([value, *USABLE.get(name, [value]) * 3, random.choice(ODD)])
                    for name, value in case.query.items()
                    if name in required or random.random() < 3 / len(case.query)
                }
            if isinstance(case.body, dict) and random.random() < 0.8:
                usable = {name: value for name, value in BODIES[operation.path][0].items() if random.random() < 0.8}
                case.body = {name: value for name, value in case.body.items() if random.random() < 0.3} | usable
            self.ask(case, random.choice(ROLES), random.choice(HEADERS) if case.method == "GET" else None)

        run()


@pytest.mark.slow
@pytest.mark.skipif(bool(os.environ["DATABASE_URL"]) and not LONG, reason="on PostGIS, test_odd_input.py stands in")
def test_every_answer_is_one_that_the_schema_describes(live_server, people, release, settings):
    settings.UPLOAD_LIMITS = settings.UPLOAD_LIMITS | {"PER_HOUR": 40}
    parts = furnish(people, release)
    tokens = {role: Token.objects.issue(user, "test") for role, user in people.items() if user} | {"revoked": "no"}
    with requests.Session() as session:
        session.trust_env = False
        schema = schemathesis.openapi.from_dict(session.get(f"{live_server}/api/v1/schema/?format=json").json())
        schema.config.update(base_url=live_server.url)
        # Withdrawals go last, or the other routes would find nothing.
        operations = sorted((each.ok() for each in schema.get_all_operations()), key=lambda op: op.method == "delete")
        asker = Asker(session, tokens)
        for operation in operations:
            word = operation.path.split("/")[3]
            own = parts[f"{word}, to {operation.method}"] or parts[word]
            asker.ask_plainly(operation, own)
            asker.ask_at_random(operation, own)
    print(f"{len(operations)} operations, {asker.statuses.total():,} cases: {sorted(asker.statuses.items())}")
    assert not asker.faults, "\n".join(f"{where}\n{why}" for where, why in asker.faults.items())
    assert asker.answered == {operation.label for operation in operations}
