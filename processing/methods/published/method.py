"""The papers' inversions, as the rest of the product knows them."""

from processing.methods.description import Deferred, Method

PUBLISHED = Method(
    name="published",
    title="Published inversion",
    recipe_type="processing.methods.published.recipe:PublishedRecipe",
    run=Deferred("processing.methods.published.inversion:invert_published"),
    takes=frozenset({"crust1"}),
)
