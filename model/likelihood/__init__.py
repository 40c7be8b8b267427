"""The likelihood that all the estimators share: its bound, its search and its maximum."""
