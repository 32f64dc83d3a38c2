"""Every verb, from the list in each package."""

from typing import TYPE_CHECKING

from rpframe.biology import verbs as biology
from rpframe.biology.verbs import *  # noqa: F403
from rpframe.potential import verbs as potential
from rpframe.potential.verbs import *  # noqa: F403
from rpframe.projection import verbs as projection
from rpframe.projection.verbs import *  # noqa: F403
from rpframe.recruitment import verbs as recruitment
from rpframe.recruitment.verbs import *  # noqa: F403
from rpframe.reference import verbs as reference
from rpframe.reference.verbs import *  # noqa: F403
from rpframe.tables import verbs as tables
from rpframe.tables.verbs import *  # noqa: F403

_PACKAGES = biology, potential, projection, recruitment, reference, tables
NAMES = sorted(name for package in _PACKAGES for name in package.__all__)

# A type checker cannot read a computed `__all__`, and would take it to be empty.
if not TYPE_CHECKING:
    __all__ = NAMES
