#!/usr/bin/env python
"""The same commands as the installed `mohoscope` script."""

from portal.cli import main

if __name__ == "__main__":
    main()
