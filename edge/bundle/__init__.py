"""A bundle is a trained site in one file. `docs/bundle.md` is its specification."""

from feedercast.edge.bundle.bundle import Bundle, load_bundle, parse_bundle

__all__ = ["Bundle", "load_bundle", "parse_bundle"]
