"""What is true: populations, fleets and tags, and how they are sampled."""

import pkgutil

__path__ = pkgutil.extend_path(__path__, __name__)  # so that a user's own folder of this name can be imported too
