"""GMNS folders: the specification 0.96, and the osm2gmns, Path4GMNS and TAPLite dialects."""
