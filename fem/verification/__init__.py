"""What `nusselt verify` runs: the scenarios against their closed forms, and published benchmarks."""
