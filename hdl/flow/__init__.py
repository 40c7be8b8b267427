"""From a configuration to a bitstream, with Yosys, nextpnr and the device's packer."""
