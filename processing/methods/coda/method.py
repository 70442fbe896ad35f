"""The default inversion, as the rest of the product knows it."""

from processing.methods.coda.fits import fit_panels
from processing.methods.description import Deferred, Method

CODA = Method(
    name="coda",
    title="Coda inversion",
    recipe_type="processing.methods.coda.settings:CodaRecipe",
    run=Deferred("processing.methods.coda.inversion:invert_records"),
    from_stacks=Deferred("processing.methods.coda.inversion:invert_stacks"),
    stack=Deferred("processing.methods.coda.inversion:stack_for_place"),
    takes=frozenset({"region", "beams"}),
    fits_measurements=True,
    introduction=(
        "These data were fitted together with the echoes. Echoes give travel times, so it is data such as these that "
        "tell a thick, fast crust from a thin, slow one."
    ),
    panels=fit_panels,
)
