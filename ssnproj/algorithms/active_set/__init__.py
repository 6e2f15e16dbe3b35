"""Active-set methods: a dual one for small dense problems, and a primal-dual one that also polishes."""
