"""A model and a sample, laid out on epochs and states for the solver and the simulator."""
