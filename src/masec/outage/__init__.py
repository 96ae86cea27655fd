"""Three ways to the secrecy outage: the paper's gamma fit, the exact value, and simulation."""
