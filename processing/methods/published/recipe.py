"""A whole published recipe, and the checks that span its sections."""

from typing import Self

from pydantic import model_validator

from processing.methods.description import Components, Recipe
from processing.methods.published.dram import DramSettings
from processing.methods.published.settings import Autocorrelation, LagWeighting, UniformPrior


class PublishedRecipe(Recipe):
    components: Components
    correlation: Autocorrelation
    prior: UniformPrior
    likelihood: LagWeighting
    sampler: DramSettings = DramSettings()

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        if "ZR" in self.components:
            raise ValueError("the published methods use autocorrelations only: choose components among ZZ and RR")
        if self.records.phase != "P" or self.records.distance_deg[0] < 22:
            raise ValueError(
                "the published methods use the coda of steep P: records.distance_deg must start at 22 or more"
            )
        if self.correlation.band_hz[1] >= self.records.rate_hz / 2:
            raise ValueError("correlation.band_hz must end below half of records.rate_hz")
        return self
