"""`python -m edgeforecast`."""

from edgeforecast.cli import main

main()
