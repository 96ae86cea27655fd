"""Designs with artificial noise: the SLNR search supplies placements, and these modules refine them."""
