"""The release of trafficeq."""

__version__ = "1.2.0"
