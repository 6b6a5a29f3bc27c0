"""Checking floating-point code and simulators against the exact solution, and naming their faults."""
