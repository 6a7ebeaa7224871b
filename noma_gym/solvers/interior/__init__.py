"""The interior-point method behind the solvers for minimum rates and energy."""
