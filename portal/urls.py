from django.urls import include, path

from portal.api import errors
from portal.health import healthz

handler400, handler404, handler500 = errors.bad_request, errors.not_found, errors.server_error

urlpatterns = [
    path("healthz", healthz, name="healthz"),
    path("api/v1/", include("portal.api.urls")),
    path("account/", include("portal.accounts.urls")),
    path("picks/", include("portal.picks.urls")),
    path("", include("portal.uploads.urls")),
    path("", include("portal.pages.urls")),
]
