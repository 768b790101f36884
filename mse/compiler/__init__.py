"""How kernels are compiled and cached; see docs/architecture.md."""
