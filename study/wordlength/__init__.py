"""The word-length study.

``sagesync.study.wordlength`` is the function, so reach these modules with ``from ... import``.
"""
