"""Retake map.png and station.png from a running demo.

python -m docs.images.retake http://127.0.0.1:8000
"""

import argparse
import io
from pathlib import Path

from PIL import Image

from tests.browser.chromium import chromium, open_map

# Near Alice Springs.
MAP_VIEW = "?point=-23.7,133.9&centre=-28.2,143.1/4.75"
# No passing messages, and no soft shadows, which 256 colours would break into bands.
STYLE = ".notes, #work { display: none } :root { --shadow: 0 0 0 1px #ccd2d6 !important }"


def save(page, name, **options):
    """In 256 colours, which keeps the file small."""
    page.wait_for_load_state("networkidle")
    picture = Image.open(io.BytesIO(page.screenshot(style=STYLE, **options))).convert("RGB")
    small = picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1, dither=Image.Dither.NONE)
    small.save(Path(__file__).with_name(name), optimize=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("address")
    address = parser.parse_args().address.rstrip("/")
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 1560, "height": 900})
        open_map(page, f"{address}/{MAP_VIEW}")
        page.wait_for_selector("#inspector .figure-value")
        save(page, "map.png")

        page.set_viewport_size({"width": 1200, "height": 840})
        page.goto(f"{address}/stations/XX.SNU/", wait_until="networkidle")
        bottom = page.locator("#profiles > div.card").first.bounding_box()
        clip = {"x": 0, "y": 0, "width": 1200, "height": bottom["y"] + bottom["height"] + 12}
        save(page, "station.png", full_page=True, clip=clip)


if __name__ == "__main__":
    main()
