"""Run the command line as ``python -m xspatialreg``."""

from xspatialreg.cli import main

if __name__ == "__main__":
    main()
