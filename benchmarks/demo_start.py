"""How soon the demo is there: python -m benchmarks.demo_start"""

import os
import tempfile
import time

from tests.browser.chromium import chromium, open_map
from tests.portal.demo.running import running_demo


def main() -> None:
    print("| start | until it serves (s) | front page, drawn in Chromium (s) |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as home, chromium() as browser:
        for start in ("first", "second"):
            page, began = browser.new_page(viewport={"width": 1440, "height": 900}), time.monotonic()
            with running_demo(os.environ | {"MOHOSCOPE_HOME": home}) as demo:
                serving = time.monotonic()
                open_map(page, demo.url)
                print(f"| {start} | {serving - began:.1f} | {time.monotonic() - serving:.1f} |")
                page.close()
                demo.process.terminate()
                demo.process.wait()


if __name__ == "__main__":
    main()
