"""Grids of scenarios and schemes, run in parallel and cached."""
