"""From overrides to validated components: Hydra composes, and each class's annotations check."""
