"""Only the papers' methods use these kernels. Start at `fitted.py`."""
