"""A core as Verilog, with its datasheet, C header, FuseSoC file and lint waivers."""
