"""The likelihood that all the estimators share: its bound, its search and its maximum.

CFO, or just offset, is the carrier frequency offset, and CRB the Cramér-Rao bound.
"""
