// The station page: draws whichever plots the result has data for.

import { byId, embedded } from "../dom.js";
import { mohoPlot } from "../plots/moho.js";
import { showEventMap } from "./event-map.js";
import { listArrivals, listRejections } from "./events.js";
import { showFit } from "./fit.js";
import { showGather } from "./gather.js";
import { showProfiles } from "./profiles.js";

const plots = embedded("plots");

if (byId("moho")) mohoPlot(byId("moho"), plots.densities.moho, 250);
if (byId("profiles")) showProfiles(plots);
document.querySelectorAll(".fit").forEach((host, i) => showFit(host, plots.correlograms[i]));
if (byId("gather")) showGather(plots);
if (byId("arrivals")) listArrivals(byId("arrivals"), byId("arrivals-csv"), plots.arrivals);
if (byId("rejections")) listRejections(byId("rejections"), plots.rejections);
if (byId("event-map")) await showEventMap(byId("event-map"), plots);
