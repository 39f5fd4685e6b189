"""The engine's arithmetic in numba. Arrays in, arrays out: no clock, file or socket.

`engine/verbs.py` holds the three verbs and is the place to start. `codes.py` and `layout.py` need only numpy, and serve
the C engine's binding too.
"""
