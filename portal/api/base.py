"""What every route shares: checked parameters, paging and links."""

from functools import cached_property
from typing import Any

from django.core.paginator import InvalidPage
from django.db.models import QuerySet
from django.urls import reverse
from rest_framework import serializers
from rest_framework.exceptions import NotAuthenticated, NotFound, ValidationError
from rest_framework.generics import GenericAPIView
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.pagination import PageNumberPagination
from rest_framework.request import Request
from rest_framework.response import Response

from portal.api.parameters import PAGE_SIZE, Parameters, box_note
from portal.api.schema import RouteSchema


class _AlwaysJson(DefaultContentNegotiation):
    """`format` is an ordinary parameter here, so a wrong one gets a 400, and errors are JSON whatever was asked for."""

    def select_renderer(self, request: Request, renderers: list[Any], format_suffix: Any = None) -> tuple[Any, str]:
        return renderers[0], renderers[0].media_type


class Pages(PageNumberPagination):
    def paginate_queryset(self, queryset: QuerySet, request: Request, view: Any = None) -> list[Any]:
        self.request = request
        paginator = self.django_paginator_class(queryset, view.query.get("page_size", PAGE_SIZE))
        try:
            self.page = paginator.page(view.query.get("page", 1))
        except InvalidPage:
            raise NotFound(f"There is no such page: the last is {paginator.num_pages}.") from None
        return list(self.page)

    def get_paginated_response_schema(self, schema: dict[str, Any]) -> dict[str, Any]:
        page = super().get_paginated_response_schema(schema)
        page["properties"]["note"] = {"type": "string", "description": "Only if the question looks like a mistake"}
        return page

    def get_schema_operation_parameters(self, view: Any) -> list[Any]:
        return []


class FeaturePages(Pages):
    """Each page is a GeoJSON feature collection."""

    def get_paginated_response(self, data: Any) -> Response:
        page = super().get_paginated_response(data).data
        features = page.pop("results")
        return Response({"type": "FeatureCollection", **page, "features": features})

    def get_paginated_response_schema(self, schema: dict[str, Any]) -> dict[str, Any]:
        fields = super().get_paginated_response_schema(schema)["properties"]
        fields |= {"type": {"type": "string", "enum": ["FeatureCollection"]}, "features": fields.pop("results")}
        return {"type": "object", "required": ["type", "count", "features"], "properties": fields}


class View(GenericAPIView):
    """`parameters` declares the query string, and `query` holds its checked values."""

    parameters: type[Parameters] = Parameters
    other_media_types: tuple[str, ...] = ()
    other_statuses: tuple[int, ...] = ()
    content_negotiation_class = _AlwaysJson
    schema = RouteSchema()

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        self.query  # noqa: B018  (so that a route with no parameters refuses unknown ones too)

    def permission_denied(self, request: Request, *_: Any, **__: Any) -> None:
        raise NotAuthenticated("Make a token on the portal's account page, and send it as Authorization: Bearer TOKEN.")

    @cached_property
    def query(self) -> dict[str, Any]:
        checked = self.parameters(data=self.request.query_params)
        checked.is_valid(raise_exception=True)
        return checked.validated_data

    def note(self) -> str | None:
        """For a question that is answered as it stands, but looks like a mistake."""
        return None

    def finalize_response(self, request: Request, response: Any, *args: Any, **kwargs: Any) -> Any:
        """The note goes in a header too, since files have no place for it."""
        if response.status_code < 300 and (note := self.note()):
            response["Mohoscope-Note"] = note
            if isinstance(response, Response):
                response.data = {"note": note, **response.data}
        return super().finalize_response(request, response, *args, **kwargs)

    def answer(self, value: Any) -> Response:
        return Response(self.get_serializer(value).data)


class DetailView(View):
    def get(self, request: Request, **_: Any) -> Response:
        return self.answer(self.get_object())


class ListView(View):
    pagination_class: type[Pages] = Pages

    def note(self) -> str | None:
        return box_note(self.query)

    def get(self, request: Request, **_: Any) -> Any:
        page = self.paginate_queryset(self.get_queryset())
        return self.get_paginated_response(self.get_serializer(page, many=True).data)


def refuse(parameter: str, why: object) -> ValidationError:
    return ValidationError({parameter: [str(why)]})


class Link(serializers.URLField):
    """An address under /api/v1/, filled in from the row: much quicker than reversing a route for each."""

    def __init__(self, pattern: str) -> None:
        super().__init__(source="*", read_only=True)
        self.pattern = pattern

    @cached_property
    def _root(self) -> str:
        return api_root(self.context["request"])

    def to_representation(self, row: Any) -> str:
        return self._root + self.pattern.format(row)


def api_root(request: Request) -> str:
    return request.build_absolute_uri(reverse("api:root"))
