"""The engines behind the `Law` interface: each module plans and runs the kernels of one family."""
