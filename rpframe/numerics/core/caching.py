"""A cached property without a lock.

Python 3.11's holds one lock for all instances of a class. A property that waits for polars, whose
threads wait for that lock in another verb, then hangs for ever. Python 3.12 dropped the lock.
"""

import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING or sys.version_info >= (3, 12):
    from functools import cached_property as cached_property
else:

    class cached_property:
        """A method's result, which is kept on the instance under the method's name."""

        def __init__(self, method):
            self.method, self.__doc__ = method, method.__doc__

        def __get__(self, instance, owner=None):
            if instance is None:
                return self
            value = vars(instance)[self.method.__name__] = self.method(instance)
            return value
