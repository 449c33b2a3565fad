"""Likelihood, solver, information and simulation, on arrays with a leading batch axis."""
