"""The compiled engine: one relaxed forward-backward step per block of generated paths."""
