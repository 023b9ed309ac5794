"""One solve from start to end: prepare, grow, improve, report.

Start with `driver.py`. All that differs between the modes is behind the `Mode` of `modes.py`.
"""
