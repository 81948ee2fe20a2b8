"""Strategies for uncertain prices and demand, and the benchmarks that they are held against."""
