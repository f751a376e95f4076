"""The home that pickles of released tensors name for these two classes. Nothing else imports it."""

from tndsl.symmetry.base import Product
from tndsl.symmetry.mirroring import Mirror

__all__ = ["Mirror", "Product"]
