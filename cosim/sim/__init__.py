"""A design under test, compiled for cocotb or for the bulk Verilator harness."""
