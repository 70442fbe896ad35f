"""Where a contribution comes from, and how its content is recognised."""

import hashlib
import json
from dataclasses import dataclass
from typing import Any

from portal.models.visibility import Review


@dataclass(frozen=True)
class Origin:
    """What the operator loads is public at once. What a contributor sends waits for review.

    `reason` goes into the history, if loading changes what the operator loaded before.
    """

    owner: Any = None
    licence: str = ""
    citation: str = ""
    reason: str = ""

    @property
    def columns(self) -> dict[str, Any]:
        review = Review.PENDING if self.owner else Review.ACCEPTED
        return {"owner": self.owner, "licence": self.licence, "citation": self.citation, "review": review}

    @property
    def credit(self) -> dict[str, str]:
        """The licence and citation, where they were given."""
        return {field: text for field in ("licence", "citation") if (text := getattr(self, field))}


OPERATOR = Origin()


def fingerprint(*parts: Any) -> str:
    """A hash of values that JSON can hold."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()
