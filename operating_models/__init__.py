"""What is true: populations, fleets and tags, and how they are sampled."""
