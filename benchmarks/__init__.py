"""Speed, memory and accuracy, beside other packages. See docs/benchmarks.md."""
