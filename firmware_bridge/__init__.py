"""This folder holds the same engine in C99, and its cffi binding."""
