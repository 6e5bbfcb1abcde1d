"""Tailrace from Python."""

from app import __version__

__all__ = ["__version__"]

if __name__ == "__main__":
    from app.cli.main import main

    main()
