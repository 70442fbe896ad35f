"""The default inversion, as the rest of the product knows it."""

from processing.methods.description import Deferred, Method

CODA = Method(
    name="coda",
    title="Coda inversion",
    recipe_type="processing.methods.coda.settings:CodaRecipe",
    run=Deferred("processing.methods.coda.inversion:invert_records"),
    from_stacks=Deferred("processing.methods.coda.inversion:invert_stacks"),
)
