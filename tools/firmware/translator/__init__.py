"""This translator writes the C engine's arithmetic from the kernels. `docs/engine.md` lists the Python that it takes.

setup.py runs it before each build, so it imports only numpy and the kernels' layout. Start at `modules.py`.
"""
