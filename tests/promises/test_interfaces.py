import json

import pytest

from tests.promises.interfaces import FOLDER, SNAPSHOTS, broken, openapi_lines


@pytest.mark.parametrize("name", SNAPSHOTS)
def test_an_interface_only_grows_and_what_it_gains_is_recorded(name):
    today, lines_of = SNAPSHOTS[name]
    released, current = lines_of((FOLDER / name).read_text("utf-8")), lines_of(today())
    assert broken(released, current) == []
    assert current == released, "run `python -m tests.promises.interfaces`, and commit the snapshot"


def stations(schema):
    return schema["paths"]["/api/v1/stations/"]["get"]


def job(schema):
    return schema["components"]["schemas"]["JobShape"]["properties"]


@pytest.mark.parametrize(
    ("change", "breaks"),
    [
        (lambda schema: schema["paths"].pop("/api/v1/jobs/"), True),
        (lambda schema: stations(schema)["parameters"].pop(), True),
        (lambda schema: stations(schema)["parameters"][0].update(required=True), True),
        (lambda schema: job(schema).pop("progress"), True),
        (lambda schema: job(schema)["progress"].update(type="string"), True),
        (lambda schema: job(schema).update(new={"type": "string"}), False),
        (lambda schema: schema["paths"].update({"/new/": schema["paths"]["/api/v1/jobs/{id}/"]}), False),
    ],
)
def test_the_comparison_tells_a_break_from_growth(change, breaks):
    schema = json.loads((FOLDER / "openapi.json").read_text("utf-8"))
    before = openapi_lines(schema)
    change(schema)
    assert openapi_lines(schema) != before
    assert bool(broken(before, openapi_lines(schema))) == breaks
