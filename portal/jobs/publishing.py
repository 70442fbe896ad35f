"""The job that cuts a release."""

from typing import Any

from portal.atlases.define import atlas_named
from portal.atlases.publish import publish
from portal.jobs.attempts import Attempt


def publish_atlas(attempt: Attempt) -> dict[str, Any]:
    """Parameters: `atlas`, a slug; optionally `draft`."""
    parameters = attempt.job.parameters
    release, new = publish(atlas_named(parameters["atlas"]), parameters.get("draft", False), within=attempt.saving)
    return {"release": release.key, "message": release.key if new else f"Nothing is new since {release.key}"}
