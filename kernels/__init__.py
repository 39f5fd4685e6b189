"""The kernels are the engine's arithmetic. They work on arrays, and use no clock, file or socket.

Start at `engine/verbs.py`. `codes.py` and `layout.py` need only numpy, and serve the C engine's binding too.
"""
