"""Judge each paper by its own claims. `__main__.py` runs them all, and prints the tables of docs/methods.md."""
