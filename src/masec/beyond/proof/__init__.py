"""A lower bound on the outage of every design, by branch and bound over the positions.

The bound's validity rests on ``tangent`` (C2), ``grid`` (C5, C6) and ``nodes`` (C4), and on ``frontier`` and
``branching`` losing no node. A fault in ``heuristics`` can only keep the gap open for longer.
Tags such as (C2) refer to the chapter "Proving a design optimal".
"""
