"""Traffic equilibria by relaxed forward-backward splitting."""
