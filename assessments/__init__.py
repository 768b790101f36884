"""What is believed: estimators, their likelihood terms and one shared optimiser."""

import pkgutil

__path__ = pkgutil.extend_path(__path__, __name__)  # so that a user's own folder of this name can be imported too
