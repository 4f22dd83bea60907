"""Layer 2: plots and Report sections. They read results and compute no scores.

Each kind of result has a subpackage of its name with ``plot`` and ``add_to_report``.
"""
