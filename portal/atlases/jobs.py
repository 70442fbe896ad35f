"""The job that cuts a release."""

from typing import Any

from portal.atlases.define import atlas_named
from portal.atlases.publish import publish
from portal.jobs.attempts import Attempt
from portal.jobs.queue import enqueue
from portal.models import Atlas, Job


def queue_release(atlas: Atlas, *, draft: bool = False, **columns: Any) -> Job:
    parameters = {"atlas": atlas.slug, "draft": True} if draft else {"atlas": atlas.slug}
    label = f"{'Drafting' if draft else 'Publishing'} {atlas.title}"
    return enqueue("publish", label, parameters, public=True, **columns)


def publish_atlas(attempt: Attempt) -> dict[str, Any]:
    """Parameters: `atlas`, a slug; optionally `draft`."""
    parameters = attempt.job.parameters
    release, new = publish(atlas_named(parameters["atlas"]), parameters.get("draft", False), within=attempt.saving)
    return {"release": release.key, "message": release.key if new else f"Nothing is new since {release.key}"}
