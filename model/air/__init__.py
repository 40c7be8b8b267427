"""What the air does to simulated links, and the bound on estimating them there.

Nothing here uses ``links``, the estimator that these signals test.
"""
