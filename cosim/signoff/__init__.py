"""Sign-off of the cores and the testbench: random configurations, long runs and mutants."""
