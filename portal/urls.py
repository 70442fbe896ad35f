from django.urls import include, path

from portal.health import healthz

urlpatterns = [
    path("healthz", healthz, name="healthz"),
    path("api/v1/", include("portal.api.urls")),
    path("account/", include("portal.accounts.urls")),
    path("picks/", include("portal.picks.urls")),
    path("", include("portal.uploads.urls")),
    path("", include("portal.pages.urls")),
]
