"""`python -m seisproj`."""

from seisproj.cli import main

main()
