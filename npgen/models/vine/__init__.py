"""A regular vine with a generator for each pair. pyvinecopulib runs the vine; npgen supplies the pairs."""
