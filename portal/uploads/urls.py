from django.urls import path

from portal.jobs import views as job_views
from portal.uploads import correction_views, curator_views, views

app_name = "uploads"

urlpatterns = [
    path("contribute/", views.new, name="new"),
    path("uploads/", views.own_uploads, name="list"),
    path("uploads/<uuid:pk>/", views.upload_page, name="upload"),
    path("uploads/<uuid:pk>/<int:entry_id>/", views.entry_page, name="entry"),
    path("uploads/<uuid:pk>/changes/<int:change_id>/<slug:panel>.png", views.change_figure, name="figure"),
    path("uploads/<uuid:pk>/compare/", views.compare_again, name="compare"),
    path("uploads/<uuid:pk>/<int:entry_id>/compare/", views.compare_again, name="compare-entry"),
    path("uploads/<uuid:pk>/withdraw/", views.withdraw_upload, name="withdraw"),
    path("uploads/<uuid:pk>/review/", curator_views.review, name="review"),
    path("uploads/<uuid:pk>/accept/", curator_views.confirm, name="confirm"),
    path("corrections/", correction_views.requests, name="corrections"),
    path("corrections/<int:pk>/", correction_views.answer, name="answer"),
    path("history/<target>/", correction_views.history, name="history"),
    path("review/", curator_views.queue, name="queue"),
    path("review/publish/<slug:slug>/", curator_views.publish, name="publish"),
    path("jobs/", job_views.jobs, name="jobs"),
    path("jobs/<uuid:pk>/cancel/", job_views.control_job, {"action": job_views.cancel}, name="cancel-job"),
    path("jobs/<uuid:pk>/retry/", job_views.control_job, {"action": job_views.retry}, name="retry-job"),
]
