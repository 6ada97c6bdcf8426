"""Figures read from a solution: totals, tables, comparisons, select link, skims, counts."""
