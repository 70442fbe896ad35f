"""Refusals that pages and the API share."""

from rest_framework.exceptions import APIException


class ConflictError(APIException):
    """The thing is not in a state that allows what was asked."""

    status_code = 409
