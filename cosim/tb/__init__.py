"""The cocotb testbench: drivers, monitors and the scoreboard."""
