"""``python -m rarebench``."""

from rarebench.cli import main

if __name__ == "__main__":
    main()
