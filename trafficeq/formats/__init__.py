"""A module for each file format, over one table reader."""
