"""The coordinates that the sampler walks.

Echoes fix delay times and say little of speed, so thickness trades against Vp along a thin ridge. A state therefore
holds the P delay to each interface and the S delay to the Moho, at the data's own slowness. Every other coordinate is
a standard normal variable. The crust's mean Vp is one of them, and interfaces carry steps rather than speeds, so
moving one leaves the other echoes as they were.

A state is the groups below in their order, the last once for each interface from the top down, and then the nuisances
of the likelihood's terms.
"""

GROUPS = {
    # The one-way P delay to the Moho, and the S delay over it.
    "moho": ("moho_delay", "delay_ratio"),
    # The first is the log of the top layer's delay: S for sediment, P for ice.
    "cover": ("top_delay", "top_vp", "top_vp_vs", "basin_thickness", "basin_vp"),
    "speeds": ("crust_vp", "mantle_vp", "mantle_vp_vs", "mantle_density"),
    "gradient": ("transition",),
    # An interface inside the crystalline crust: its P delay, and the steps across it.
    "interface": ("delay", "vp_step", "vp_vs_step", "density_step"),
}


def _slots(group: str) -> range:
    start = sum(len(GROUPS[name]) for name in list(GROUPS)[: list(GROUPS).index(group)])
    return range(start, start + len(GROUPS[group]))


def _span(group: str) -> tuple[int, int]:
    return _slots(group).start, _slots(group).stop


MOHO, COVER, SPEEDS = _span("moho"), _span("cover"), _span("speeds")
MOHO_DELAY, DELAY_RATIO = _slots("moho")
TOP_DELAY, TOP_VP, TOP_VP_VS, BASIN_THICKNESS, BASIN_VP = _slots("cover")
CRUST_VP, MANTLE_VP, MANTLE_VP_VS, MANTLE_DENSITY = _slots("speeds")
(TRANSITION,) = _slots("gradient")
FIRST_INTERFACE, INTERFACE_SIZE = _slots("interface").start, len(GROUPS["interface"])
DELAY, VP_STEP, VP_VS_STEP, DENSITY_STEP = range(INTERFACE_SIZE)  # from an interface's start


def crust_size(crust_layers: int) -> int:
    """How many coordinates come before the nuisances."""
    return FIRST_INTERFACE + INTERFACE_SIZE * (crust_layers - 1)


def layering(first_nuisance: int) -> list[int]:
    """The coordinates of the cover, the gradient and the interfaces: all but the Moho, the speeds and the nuisances."""
    return [*range(*COVER), *range(TRANSITION, first_nuisance)]
