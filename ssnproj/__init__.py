"""The nearest point of a polyhedron."""
