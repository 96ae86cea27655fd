"""The direct optimiser: a multistart search on the SLNR, then a polish on the exact outage.

Tags such as (B2) refer to the chapter "Better designs".
"""
