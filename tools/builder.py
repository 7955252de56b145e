"""Jupyter Book's command, after our start-up.

It is a module because Python 3.13.0 takes a `-c` program for the source of every dataclass's
methods, which breaks the API page.
"""

import tools.startup  # noqa: F401

if __name__ == "__main__":
    from jupyter_book.cli.main import main

    main()
