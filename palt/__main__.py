"""``python -m palt`` runs the command line."""

from palt.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
