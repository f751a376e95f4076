"""Labelled trees and the moves between them. This layer knows charges, and never holds data."""
