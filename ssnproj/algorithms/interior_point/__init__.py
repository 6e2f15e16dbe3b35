"""The interior-point method, which takes any problem."""
