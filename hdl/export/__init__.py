"""A core as files that drop into someone else's design."""
