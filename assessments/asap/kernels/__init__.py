"""The compiled objective, with its gradient and its Hessian."""
