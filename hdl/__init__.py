"""Amaranth cores, Verilog export and the bitstream flow."""
