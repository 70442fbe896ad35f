"""Odd values that people and scripts send, and usable ones for the `release` fixture."""

ODD = ["", "\0", "é\r\n😀'\"<%_\\", "9" * 30, "-1", "nan", "1e999", "*?" * 400, "x" * 3000]
# Enough for each parameter to get past its checks.
USABLE = {
    **{"latitude": [-18], "longitude": [180, -179], "start": ["178,-18"], "end": ["-178,-17", "-2,18"], "depth": [20]},
    **{"with": ["pacific-v1", "grid"], "layers": ["moho", "vp,vp_sd"], "region": ["179/-178/-19/-17"]},
    **{"atlas": ["pacific"], "release": ["pacific-latest"], "network": ["S?"], "station": ["P*,NEW"], "grade": ["A"]},
    **{"method": ["coda"], "state": ["done,failed"], "page": [1]},
    **{name: ["2020-02-01"] for name in ("starttime", "endtime", "startafter", "endbefore", "updatedafter")},
}
