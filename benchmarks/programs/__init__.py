"""The timed programs, each run as `python -m benchmarks.programs.NAME steady|transient|tube MESH_FILE`."""
