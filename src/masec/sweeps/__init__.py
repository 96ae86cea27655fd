"""Cases and schemes, run in parallel and cached."""
