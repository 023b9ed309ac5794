"""Problems that a matrix gives, which may be directed or sparse. Start with `matrices.py`."""
