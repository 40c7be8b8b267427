"""The basis core: the estimator of real links, and the receiver around it."""
