"""The test of Thompson, Rawlinson & Tkalčić (2019, figure 4): what each estimator makes of a noise-free 42 km crust.

python -m benchmarks.vdss_zero_crossing
"""

import numpy as np

from tests.processing.soundings import LONG_S, SHORT_S, depths_km


def main() -> None:
    slownesses_s_deg = np.linspace(13.9, 15.7, 7)
    print("| slowness (s/deg) | " + " | ".join(f"{each:.1f}" for each in slownesses_s_deg) + " |\n" + "|---" * 8 + "|")
    for pulse_s in (SHORT_S, LONG_S):
        rows = np.transpose([depths_km(each, pulse_s) for each in slownesses_s_deg])
        for name, row in zip(("zero crossing", "envelope", "search over H"), rows, strict=True):
            print(f"| {name}, {pulse_s} s pulse | " + " | ".join(f"{each:.1f}" for each in row) + " |")


if __name__ == "__main__":
    main()
