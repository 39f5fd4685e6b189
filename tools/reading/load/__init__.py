"""The chosen columns and rows become the load in each slot."""
