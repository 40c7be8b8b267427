"""How a design's own ports meet the testbench: the port map, and the wrapper made from it."""
