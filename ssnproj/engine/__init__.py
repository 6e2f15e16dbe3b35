"""A solve from end to end: reduce, route, restore and judge. Every door goes through `session`."""
