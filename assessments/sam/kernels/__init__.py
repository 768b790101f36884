"""The Laplace approximation and its exact gradient. `arrays` describes the form that they give the model."""
