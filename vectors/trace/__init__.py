"""The plain model's trace as files, under the names that the Verilog has."""
