"""Serve only the made-up Pacific atlas, for a test that changes its portal."""

from tests.browser.made_up_portal import fill_pacific
from tests.browser.server import serve

if __name__ == "__main__":
    serve(fill_pacific, worker=True)
