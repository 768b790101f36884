"""How kernels are compiled and cached. It holds every use of numba's private classes; see docs/architecture.md."""
