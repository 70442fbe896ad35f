"""Where a contribution comes from, and how its content is recognised."""

import hashlib
import json
from dataclasses import dataclass
from typing import Any

from portal.models.visibility import Review


@dataclass(frozen=True)
class Origin:
    """What the operator loads is public at once. What a contributor sends waits for review."""

    owner: Any = None
    licence: str = ""
    citation: str = ""

    @property
    def columns(self) -> dict[str, Any]:
        return vars(self) | {"review": Review.PENDING if self.owner else Review.ACCEPTED}


OPERATOR = Origin()


def fingerprint(*parts: Any) -> str:
    """A hash of values that JSON can hold."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()
