"""What the paper does not have: an optimiser, stronger baselines, a proof, and the highest rate."""
