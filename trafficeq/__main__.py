"""`python -m trafficeq` is the `trafficeq` command."""

from trafficeq.cli import main

if __name__ == "__main__":
    main()
