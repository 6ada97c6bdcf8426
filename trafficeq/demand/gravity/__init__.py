"""Trips between zones from their trip ends, at the costs that those trips cause."""
