"""Measurements for docs/figures.md. `script/benchmark` runs them."""
