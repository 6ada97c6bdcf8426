"""Make demand, or fit it to counts, by solving the network round after round."""
