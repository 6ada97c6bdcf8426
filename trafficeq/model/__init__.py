"""The immutable network, its demand and its cost functions."""
