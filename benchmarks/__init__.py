"""The speed benchmark: `python -m benchmarks`. docs/speed.md gives the method."""
