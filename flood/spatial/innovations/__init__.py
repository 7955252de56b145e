"""The distributions of a spatial model's errors, each with mean zero and variance one."""
