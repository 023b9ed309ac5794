"""The compiler of kernels, and its cache.

Start with `kernels.py`, which has the decorators. Only a kernel's first use imports the rest.
"""
