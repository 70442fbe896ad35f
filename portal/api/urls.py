from django.urls import URLPattern, path, register_converter
from django.urls.converters import StringConverter
from drf_spectacular.views import SpectacularSwaggerView

from portal.api import (
    atlases,
    corrections,
    grids,
    jobs,
    methods,
    picks,
    references,
    results,
    root,
    schema,
    stations,
    uploads,
)
from portal.web.middleware import takes_files

app_name = "api"


class _Name(StringConverter):
    regex = "[A-Za-z0-9._-]+"


register_converter(_Name, "name")


def _grid_routes(prefix: str, name: str) -> list[URLPattern]:
    views = {
        "point": grids.Point,
        "profile": grids.Profile,
        "section": grids.Section,
        "grid": grids.Download,
        "compare": grids.Compare,
    }
    return [path(f"{prefix}/{part}/", view.as_view(), name=f"{name}-{part}") for part, view in views.items()]


urlpatterns = [
    path("", root.Index.as_view(), name="root"),
    path("schema/", schema.Document.as_view(), name="schema"),
    path("docs/", SpectacularSwaggerView.as_view(url_name="api:schema"), name="docs"),
    path("stations/", stations.Stations.as_view(), name="stations"),
    path("stations/<name:key>/", stations.StationDetail.as_view(), name="station"),
    path("stations/<name:key>/methods/", methods.StationMethods.as_view(), name="station-methods"),
    path("results/", results.Results.as_view(), name="results"),
    path("results/<int:pk>/", results.ResultDetail.as_view(), name="result"),
    path("results/<int:pk>/file/", results.ResultFile.as_view(), name="result-file"),
    path("results/<int:pk>/correlograms/", results.Correlograms.as_view(), name="result-correlograms"),
    path("results/<int:pk>/densities/", results.Densities.as_view(), name="result-densities"),
    path("results/<int:pk>/samples/", results.Samples.as_view(), name="result-samples"),
    path("results/<int:pk>/image/", methods.ResultImage.as_view(), name="result-image"),
    path("atlases/", atlases.Atlases.as_view(), name="atlases"),
    path("atlases/<slug:slug>/", atlases.AtlasDetail.as_view(), name="atlas"),
    path("atlases/<slug:slug>/stacks/", picks.Stacks.as_view(), name="atlas-stacks"),
    path("picks/", picks.Picks.as_view(), name="picks"),
    path("releases/", atlases.Releases.as_view(), name="releases"),
    path("releases/<slug:key>/", atlases.ReleaseDetail.as_view(), name="release"),
    path("releases/<slug:key>/files/<name:name>", atlases.ReleaseDownload.as_view(), name="release-file"),
    *_grid_routes("releases/<slug:key>", "release"),
    path("references/", references.References.as_view(), name="references"),
    path("references/<slug:slug>/", references.ReferenceDetail.as_view(), name="reference"),
    path("references/<slug:slug>/features/", references.Features.as_view(), name="reference-features"),
    *_grid_routes("references/<slug:slug>", "reference"),
    path("jobs/", jobs.Jobs.as_view(), name="jobs"),
    path("jobs/<uuid:pk>/", jobs.JobDetail.as_view(), name="job"),
    path("jobs/<uuid:pk>/cancel/", jobs.CancelJob.as_view(), name="job-cancel"),
    path("jobs/<uuid:pk>/retry/", jobs.RetryJob.as_view(), name="job-retry"),
    path("uploads/", takes_files(uploads.Uploads.as_view()), name="uploads"),
    path("uploads/limits/", uploads.UploadLimits.as_view(), name="upload-limits"),
    path("uploads/<uuid:pk>/", uploads.UploadDetail.as_view(), name="upload"),
    path("uploads/<uuid:pk>/entries/", uploads.Entries.as_view(), name="upload-entries"),
    path("uploads/<uuid:pk>/jobs/", uploads.UploadJobs.as_view(), name="upload-jobs"),
    path("uploads/<uuid:pk>/review/", uploads.UploadReview.as_view(), name="upload-review"),
    path("corrections/", corrections.Corrections.as_view(), name="corrections"),
    path("corrections/<int:pk>/", corrections.CorrectionDetail.as_view(), name="correction"),
    path("corrections/<int:pk>/review/", corrections.CorrectionReview.as_view(), name="correction-review"),
]
