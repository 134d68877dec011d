"""`python -m adaptsolve` is the `adaptsolve` command."""

from adaptsolve.cli.main import main

if __name__ == "__main__":
    main(prog_name="adaptsolve")
