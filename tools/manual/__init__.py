"""The parts of the manual's site that `mkdocs.yml` cannot state. `python tasks.py docs` builds it."""
