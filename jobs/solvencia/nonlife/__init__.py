"""Non-life reserving: triangles, methods, their errors and simulations, and provisions."""
