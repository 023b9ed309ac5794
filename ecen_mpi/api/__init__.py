"""The public names. Each is a thin, stable face over an internal type that is free to change.

Start with `solve.py`.
"""
