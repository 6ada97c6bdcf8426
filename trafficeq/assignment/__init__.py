"""Model in, equilibrium out: two engines and the one gap that judges both."""
