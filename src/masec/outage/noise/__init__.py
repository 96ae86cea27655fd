"""The outage under artificial noise, which the paper leaves out. Start at ``methods``.

Tags and symbols are those of the chapter "Artificial noise".
"""
