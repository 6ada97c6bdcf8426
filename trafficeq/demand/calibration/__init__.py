"""Demand fitted to traffic counts."""
