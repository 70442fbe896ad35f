"""The folium map, in parts that go straight into our page instead of an iframe."""

from dataclasses import dataclass
from functools import cache

import folium
from django.templatetags.static import static


@dataclass(frozen=True)
class MapParts:
    """The script makes a Leaflet map in the markup's element. `name` is both its id and its global variable."""

    name: str
    markup: str
    script: str
    scripts: list[str]
    styles: list[str]


@cache
def map_parts() -> MapParts:
    """folium's own page header is left out: it styles the whole document, and forbids zooming the page on a phone."""
    leaflet = folium.Map(tiles=None, zoom_control=False, zoomSnap=0.25, minZoom=1, maxZoom=11)
    leaflet.default_js = [("leaflet", static("leaflet/leaflet.js"))]
    leaflet.default_css = [("leaflet_css", static("leaflet/leaflet.css"))]
    figure = folium.Figure()
    figure.add_child(leaflet)
    figure.render()
    scripts, styles = ([url for _, url in links] for links in (leaflet.default_js, leaflet.default_css))
    return MapParts(leaflet.get_name(), figure.html.render(), figure.script.render(), scripts, styles)
