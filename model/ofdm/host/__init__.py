"""What the host does around an engine: it finds channels, tunes to them and checks offsets."""
