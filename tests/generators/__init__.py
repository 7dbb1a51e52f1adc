"""Seeded problems and independent references, which tests and benchmarks share."""
