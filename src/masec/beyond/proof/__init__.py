"""A lower bound on the outage of every design, by branch and bound over the positions.

The bound's validity rests on ``tangent`` (C2), which defines the margin and trusts ``outage.tail``; on
``grid`` (C5, C6) and ``nodes`` (C4); and on ``frontier`` and ``branching`` losing no node. ``heuristics``
picks where the planes touch, the phases, and the designs to try. A poor pick only costs time.
Tags such as (C2) refer to the chapter "Proving a design optimal".
"""
