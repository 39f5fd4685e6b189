"""These kernels forecast the base load: the rule banks, their inputs, and the mixer that corrects them."""
