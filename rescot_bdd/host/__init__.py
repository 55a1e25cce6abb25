"""The machine: its files, cores, memory and processes."""
