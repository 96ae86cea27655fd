"""Three ways to the secrecy outage: the paper's ``gamma`` fit, the exact ``tail``, and ``simulation``.

``secrecy`` picks the method that a design needs. ``angle_error`` and ``noise`` go beyond the paper.
"""
