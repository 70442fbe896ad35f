"""What `mohoscope noise` does with one station, and then with all of them."""

from collections.abc import Iterator
from pathlib import Path

from processing.errors import InputError
from processing.management.batch import Outcome
from processing.management.station_work import StationWork
from processing.methods.noise.recipe import NoiseRecipe
from processing.methods.noise.spatial import StationEnvelope, envelope_of, spatial_stacks, stack_lags
from processing.methods.noise.spatial_file import write_spatial_stacks, write_suggestions
from processing.records import DAMAGED_FILE, UNREADABLE_FILE
from processing.results.result import StationResult
from processing.results.result_file import read_result


class NoiseWork(StationWork):
    def finish(self, result: StationResult, path: Path, reused: bool = False) -> Outcome:
        report = super().finish(result, path, reused).report
        damaged = [f"Skipped {each}" for each in result.rejections if each.reason in (DAMAGED_FILE, UNREADABLE_FILE)]
        return Outcome(report | {"events_used": report["windows_used"]}, damaged)

    def stack_in_space(self) -> Iterator[str]:
        """Stack this recipe's results in the folder, whichever run wrote them, and say what came of it."""
        recipe = self.recipe
        assert isinstance(recipe, NoiseRecipe)
        ending = self.path("x", recipe.name).name[1:]
        found: dict[bool, list[StationEnvelope | None]] = {}
        for path in sorted(self.out.glob(f"*.*{ending}")):
            try:
                result = read_result(path)
            except InputError as error:
                yield f"Skipped {error}"
            else:
                found.setdefault(result.station.synthetic, []).append(envelope_of(result, recipe))
        for synthetic, envelopes in found.items():
            if len(envelopes) > 1:
                base = self.out / f"{'synthetic-' * synthetic}spatial-stacks{ending}"
                yield self._write_stacks(envelopes, recipe, synthetic, base)

    def _write_stacks(
        self, envelopes: list[StationEnvelope | None], recipe: NoiseRecipe, synthetic: bool, path: Path
    ) -> str:
        stacks, table, figure = spatial_stacks(envelopes, recipe), path.with_suffix(".csv"), path.with_suffix(".png")
        used = sum(each is not None for each in envelopes)
        for stale in (path, table, figure):
            stale.unlink(missing_ok=True)
        if not stacks:
            return (
                f"No spatial stack: nowhere do the weights of the {used} usable stations sum to more than "
                f"{recipe.spatial.min_weight:g}. It takes several within about {recipe.spatial.width_deg:g}° of a node."
            )
        write_spatial_stacks(stacks, recipe, synthetic, path)
        write_suggestions(stacks, synthetic, table)
        if self.figure:
            from processing.methods.noise.figure import save_strips_figure

            save_strips_figure(stacks, stack_lags(recipe), recipe.depth.vp_km_s, synthetic, figure)
        suggested = sum(each.suggestion.found for each in stacks)
        return (
            f"Wrote {path}: {len(stacks)} spatial stacks of {used} stations, {suggested} with an automatic suggestion."
        )
