"""The recipes that the portal runs on uploads, and what a sender may change in them."""

from typing import Any

from portal.models import Upload
from processing.errors import InputError
from processing.methods.description import Recipe
from processing.methods.recipes import load_recipe, parse_assignments, recipe_names

# These work from whitened stacks. The others need the waveforms.
FOR_STACKS = "default", "ice"
RECIPES = *FOR_STACKS, *(name for name in recipe_names() if name not in FOR_STACKS)
EFFORT = "sampler.max_evaluations"


def recipe_of(upload: Upload) -> Recipe:
    return load_recipe(upload.recipe, upload.overrides)


def checked_overrides(recipe: str, text: str) -> dict[str, Any]:
    """Checked now, while the sender still has the files at hand. None may make the work much dearer."""
    if not text:
        return {}
    overrides = parse_assignments(line for line in text.splitlines() if line.strip())
    for key in overrides:
        if key == "prior.layers" or not (key in ("components", EFFORT) or key.startswith("prior.")):
            raise InputError(f"{key} can't be changed here. Run the recipe yourself, and send the results.")
    changed = load_recipe(recipe, overrides)
    if EFFORT in overrides:
        usual, asked = (each.model_dump()["sampler"]["max_evaluations"] for each in (load_recipe(recipe), changed))
        if asked > usual:
            raise InputError(f"{EFFORT} can be lowered here, but not raised over {usual:,}.")
    return overrides
