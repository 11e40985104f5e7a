"""Made-up wakes with known answers, for tests and benchmarks."""
