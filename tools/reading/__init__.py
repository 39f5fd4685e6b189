"""Read load and weather files as people export them. `history.py` is the place to start.

`formats` turns a file into `columns` of cells, `time` gives each row its time, and `load` and `inputs` fill the slots.
"""
