"""Plans, design search and Monte Carlo studies."""
