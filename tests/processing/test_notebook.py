"""What someone sees who types a name, or asks for its help, in a notebook."""

import inspect

import pytest

import processing as moho
from tests.conftest import ROOT
from tests.portal.methods import one_site

FUNCTIONS = [name for name in moho.__all__ if inspect.isfunction(getattr(moho, name))]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_explains_each_parameter_and_what_it_returns(name):
    text, signature = inspect.getdoc(getattr(moho, name)), inspect.signature(getattr(moho, name))
    heads = [line for line in text.partition("Parameters\n")[2].splitlines() if not line.startswith(" ")]
    assert set(signature.parameters) <= {word.strip("*") for line in heads for word in line.split(", ")}
    assert ("Returns" in heads) == (signature.return_annotation is not None)


@pytest.mark.slow
def test_values_print_in_a_few_lines_and_a_result_shows_its_figure():
    recipe, source = moho.load_recipe(), one_site("daylight")
    records = moho.read_records(source, recipe.records)
    results = [moho.read_result(path) for path in sorted((ROOT / "tests/promises/v1/results").glob("*.nc"))]
    values = [source, records, records.records[0], moho.stack_station(records, recipe)]
    values += [moho.read_for(source, moho.load_recipe(name)) for name in ("daylight", "vdss-joint")]
    values += [*results, *(each.inversion or each.imaging for each in results), results[1].inversion.posterior]
    assert max(len(repr(each)) for each in values) < 1500
    assert f"records=<{len(records.records)} × Record>" in repr(records) and "moho_km=Summary(" in repr(results[0])
    assert results[1]._repr_png_().startswith(b"\x89PNG")
