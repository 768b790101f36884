"""The compiled model: its objective, gradient and Hessian, and the search over them."""
