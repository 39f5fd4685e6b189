"""These kernels give each slot its distribution, and read quantiles, risks and scenarios from it."""
