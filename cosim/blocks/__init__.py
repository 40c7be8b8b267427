"""Verification of one block of the main core, ours or the user's."""
