"""This folder converts bundles and states of earlier formats where they are opened. Nothing else knows those formats.

`released.py` and `exports.py` describe what earlier releases wrote, and never change. `convert.py` leads from there to
today's layout, and is the only file to edit when that changes.
"""
