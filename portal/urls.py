from django.urls import include, path

from portal.api import root
from portal.health import healthz

handler400, handler404, handler500 = root.bad_request, root.not_found, root.server_error

urlpatterns = [
    path("healthz", healthz, name="healthz"),
    path("metrics", root.Metrics.as_view(), name="metrics"),
    path("api/v1/", include("portal.api.urls")),
    path("account/", include("portal.accounts.urls")),
    path("picks/", include("portal.picks.urls")),
    path("", include("portal.uploads.urls")),
    path("", include("portal.pages.urls")),
]
