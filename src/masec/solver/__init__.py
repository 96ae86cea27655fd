"""The direct optimiser: many starts on a cheap stand-in, then a polish on the exact outage."""
