"""The Python interface. `trafficeq` itself offers its public names."""
