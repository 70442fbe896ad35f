// The map page: folium has made the Leaflet map, and each module here adds one thing to it.

import { loadBasemap } from "../basemap.js";
import { byId } from "../dom.js";
import { framePlaces, goTo, map, startCamera } from "./camera.js";
import { atlas } from "./choices.js";
import { startControls } from "./controls.js";
import { startDownloads } from "./downloads.js";
import { startElsewhere } from "./elsewhere.js";
import { addGeography } from "./geography.js";
import { addGraticule } from "./graticule.js";
import { selected, startInspector } from "./inspector.js";
import { startLegend } from "./legend.js";
import { startOverlays } from "./overlays.js";
import { startPointer } from "./pointer.js";
import { startProgress } from "./progress.js";
import { startRaster } from "./raster.js";
import { startSearch } from "./search.js";
import { startSectionLine } from "./section-line.js";
import { startSection } from "./section.js";
import { view } from "./state.js";
import { shownStations, startStations } from "./stations.js";
import { report } from "./trouble.js";

const aimed = startCamera();
const basemap = loadBasemap();
const geography = basemap.then((outlines) => addGeography(map, outlines), report);
const [raster, stations, overlays] = [startRaster(), startStations(), startOverlays()];
addGraticule(map);
startControls();
startLegend();
startElsewhere();
startDownloads();
startSearch(basemap.then((outlines) => outlines.country_labels, () => []));
startSectionLine();
startSection(aimed);
startInspector();
startPointer();
startProgress();

await stations;
if (!aimed && selected() && !view.section) goTo(selected().place);
else if (!aimed && !atlas().region && shownStations.length) framePlaces(shownStations.map(({ place }) => place));
await Promise.all([geography, raster, overlays]);
byId("content").ariaBusy = "false";
