"""A second simulated server, for the platform's modes, dated settings and the retail protections.

It shares no formula with the engine, and reaches it only through the text of a case file.
"""
