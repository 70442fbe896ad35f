"""The front door of the API."""

from typing import Any

from rest_framework import serializers
from rest_framework.request import Request

from portal.api.base import View, api_root

_ROUTES = "stations", "results", "atlases", "releases", "references", "picks", "uploads", "jobs", "schema", "docs"


class IndexShape(serializers.Serializer):
    def get_fields(self) -> dict[str, Any]:
        return {route: serializers.URLField() for route in _ROUTES}


class Index(View):
    """The address of each list."""

    serializer_class = IndexShape

    def get(self, request: Request) -> Any:
        return self.answer({route: f"{api_root(request)}{route}/" for route in _ROUTES})
