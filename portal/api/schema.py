"""The OpenAPI document, made from the declarations that check each route's parameters and shape its answers."""

from functools import cache
from typing import Any

from django.http import Http404
from drf_spectacular.generators import SchemaGenerator
from drf_spectacular.openapi import AutoSchema
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiResponse, extend_schema
from drf_spectacular.views import SpectacularAPIView
from rest_framework.exceptions import ValidationError
from rest_framework.renderers import JSONRenderer
from rest_framework.request import Request
from rest_framework.response import Response

_REFUSALS = {
    400: "Each bad parameter or field, with what is wrong",
    401: "The token is unknown or was revoked, or this route needs one",
    403: "You may not do this",
    404: "Nothing that you may see has this address",
    409: "It can't be done as things stand",
    411: "The request does not say how long it is",
    413: "Over a limit of size or file count",
    415: "The body is of a type that this route does not read",
    429: "Over a limit of rate; see Retry-After",
    507: "The portal has no room for it",
}
_WITHOUT_JSON = {
    204: "Nothing matches",
    206: "The bytes that Range asked for",
    304: "Unchanged since the ETag in If-None-Match",
    412: "The ETag is not that in If-Match",
    414: "The address is longer than the web server reads",
    416: "Range starts past the end",
}


def statuses(*own: int) -> dict[Any, Any]:
    """A route's own, with those that any route can give."""
    return {
        status: OpenApiResponse(OpenApiTypes.OBJECT, _REFUSALS[status])
        if status in _REFUSALS
        else OpenApiResponse(None, _WITHOUT_JSON[status])
        for status in sorted({400, 401, 413, 414, *own})
    }


class RouteSchema(AutoSchema):
    def get_operation_id(self) -> str:
        if self.method != "GET":
            return super().get_operation_id()
        names = [*self._tokenize_path(), "list" if self._is_list_view() else "get"]
        return "_".join(names).replace("-", "_") if len(names) > 1 else "index"

    def get_override_parameters(self) -> list[Any]:
        return [self.view.parameters] if self.method == "GET" and self.view.parameters().fields else []

    def _is_list_view(self, serializer: Any = None) -> bool:
        return self.method == "GET" and self.view.pagination_class is not None

    def get_response_serializers(self) -> Any:
        view = self.view
        answers: dict[Any, Any] = {(200, "application/json"): view.serializer_class} if view.serializer_class else {}
        answers |= {(200, media_type): OpenApiTypes.BINARY for media_type in view.other_media_types}
        if "*/*" in view.other_media_types:
            answers[200, "application/json"] = OpenApiTypes.ANY
        ranges = (206, 416) if view.other_media_types else ()
        return answers | statuses(304, 404, 412, *ranges, *view.other_statuses)


@cache
def _document() -> dict[str, Any]:
    return SchemaGenerator().get_schema(public=True)


class Document(SpectacularAPIView):
    """It is the same for everyone, and slow to make, so each process makes it once."""

    @extend_schema(exclude=True)
    def get(self, request: Request) -> Response:
        name = f"mohoscope-api.{request.accepted_renderer.format}"
        return Response(_document(), headers={"Content-Disposition": f'inline; filename="{name}"'})

    def handle_exception(self, error: Exception) -> Response:
        self.request.accepted_renderer, self.request.accepted_media_type = JSONRenderer(), JSONRenderer.media_type
        if isinstance(error, Http404):
            error = ValidationError({"format": ["Choose one of yaml, json."]})
        return super().handle_exception(error)
