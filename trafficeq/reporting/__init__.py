"""Maps, charts and pages drawn from results."""
