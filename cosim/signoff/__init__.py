"""Evidence about the bench and the cores: random configurations, long runs and injected faults."""
