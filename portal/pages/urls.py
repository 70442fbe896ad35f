from django.urls import path, re_path

from portal.pages import map_views, site_views, station_views

app_name = "pages"

urlpatterns = [
    path("", map_views.map_page, name="map"),
    path("stations/", station_views.station_list, name="stations"),
    re_path(r"^stations/(?P<key>[A-Za-z0-9._-]+)/$", station_views.station_page, name="station"),
    path("results/<int:pk>/", station_views.result_page, name="result"),
    path("atlases/", site_views.atlas_list, name="atlases"),
    path("atlases/<slug:slug>/", site_views.atlas_page, name="atlas"),
    path("releases/<slug:key>/", site_views.release_page, name="release"),
    path("method/", site_views.method_page, name="method"),
    path("credits/", site_views.credits_page, name="credits"),
    path("cite/", site_views.cite_page, name="cite"),
    # What the map's own scripts ask for. Unlike the API, these may change with the scripts.
    path("_map/catalogue", map_views.catalogue, name="map-catalogue"),
    path("_map/stations", map_views.stations, name="map-stations"),
    path("_map/station-values", map_views.station_values, name="map-station-values"),
    path("_map/points", map_views.points, name="map-points"),
    path("_map/nearest-profile", map_views.nearest_profile, name="map-nearest-profile"),
    path("_map/layer", map_views.layer, name="map-layer"),
    path("_map/layer.png", map_views.layer_image, name="map-layer-image"),
    path("_map/station-card", station_views.station_card, name="map-station-card"),
    path("_map/point-card", map_views.point_card, name="map-point-card"),
]
