from django.urls import path

from portal.picks import views

app_name = "picks"

urlpatterns = [
    path("", views.index, name="index"),
    path("review/", views.review, name="review"),
    path("atlases/<slug:slug>/", views.strip, name="strip"),
    path("atlases/<slug:slug>/difference/", views.changes, name="difference"),
]
