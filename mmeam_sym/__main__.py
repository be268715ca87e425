"""`python -m mmeam_sym` is the `mmeam-sym` command."""

from mmeam_sym.cli import main

if __name__ == "__main__":
    main()
