"""The search for the best prices, and for the best package of schemes within a budget."""
