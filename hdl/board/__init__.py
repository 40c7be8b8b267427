"""The design around a core on a board: a serial link and a power-on self-test."""
