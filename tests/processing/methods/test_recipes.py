import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.errors import InputError
from processing.methods.recipes import load_recipe, parse_assignments, parse_recipe, recipe_names, recipe_toml


@pytest.mark.parametrize("name", recipe_names())
def test_a_written_recipe_reads_back_the_same(name):
    recipe = load_recipe(name)
    assert recipe.name == name
    assert parse_recipe(recipe_toml(recipe)) == recipe


def test_the_default_file_shows_the_values_that_missing_keys_take():
    assert load_recipe("default") == parse_recipe("", name="default")


def test_assignments_take_numbers_lists_and_text():
    overrides = parse_assignments(["prior.moho_km=44", "components=zr, zz", "correlation.band_hz=0.2,1.5"])
    recipe = load_recipe("default", overrides)
    assert (recipe.prior.moho_km, recipe.components, recipe.correlation.band_hz) == (44, ("ZZ", "ZR"), (0.2, 1.5))


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("prior.moho_kn=40", "prior.moho_kn is not a key. Did you mean prior.moho_km"),
        ("priors.moho_km=40", "priors.moho_km is not a key. Did you mean prior.moho_km"),
        ("moho_km=40", "Did you mean prior.moho_km"),
        ("prior.moho_km=-3", "prior.moho_km = -3 is refused"),
        ("prior.moho_km=nan", "prior.moho_km = nan is refused"),
        ("prior.moho_km=deep", "prior.moho_km = 'deep' is refused"),
        ("prior.moho_km.x=1", "moho_km is a value"),
        ("components=ZT", "components = 'ZT' is refused"),
        ("correlation.band_hz=1,0.2", "correlation.band_hz"),
        ("records.rate_hz=1", "records.rate_hz"),
        ("likelihood.lag_s=2,90", "likelihood.lag_s"),
        ("method=magic", "method = 'magic' is unknown"),
        ("prior.moho_km", "KEY=VALUE"),
    ],
)
def test_faults_are_refused_by_name(assignment, message):
    with pytest.raises(InputError, match=message):
        load_recipe("default", parse_assignments([assignment]))


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_copy_is_named_after_its_file(mohoscope, tmp_path, encoding):
    path = tmp_path / "my crust [2].toml"
    path.write_text(mohoscope("recipe").stdout.replace("moho_km = 38", "moho_km = 50"), encoding)
    recipe = load_recipe(path)
    assert (recipe.name, recipe.prior.moho_km) == ("my_crust_2_", 50)


@given(st.text(alphabet='prior.moh_km=[]"1,\n-{}', max_size=40))
def test_any_text_is_a_recipe_or_a_clear_error(text):
    try:
        assert parse_recipe(text).method == "coda"
    except InputError as error:
        assert str(error).startswith("The recipe")


@pytest.mark.parametrize("value", ["[" * 5000, "9" * 5000, "9" * 400])
def test_a_value_that_overwhelms_the_parser_is_a_clear_error(value):
    with pytest.raises(InputError):
        parse_recipe(f"prior.moho_km = {value}")
    with pytest.raises(InputError):
        load_recipe("default", parse_assignments([f"prior.moho_km={value}"]))
