"""The TNTP format: a net file, a trips file, and perhaps coordinates."""
