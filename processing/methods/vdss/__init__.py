"""Virtual deep seismic sounding (Thompson, Rawlinson & Tkalčić 2019): the Moho from its reflection SsPmp."""
