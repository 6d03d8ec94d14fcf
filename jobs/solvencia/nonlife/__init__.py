"""Non-life reserving: triangles, chain ladder, bootstrap and provisions."""
