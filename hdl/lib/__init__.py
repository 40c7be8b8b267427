"""The blocks that the cores share."""
