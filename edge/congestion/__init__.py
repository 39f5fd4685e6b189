"""This folder tells whether a site will pass its limits. It has the limits, the judge, and the congestion list."""
