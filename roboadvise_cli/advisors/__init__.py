"""One module for each advisor.

An advisor decides when to ask a client and what she holds.
"""
