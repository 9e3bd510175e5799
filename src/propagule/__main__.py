"""`python -m propagule`."""

from propagule.cli import main

main()
