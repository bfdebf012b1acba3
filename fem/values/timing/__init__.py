"""What a function does in time: where it jumps, bends and peaks."""
