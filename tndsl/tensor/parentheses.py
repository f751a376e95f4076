"""Blocks in the basis of any parenthesisation.

Fusing each side's legs two at a time, as its tree says, leaves a *fused tensor* with one output and one
input (none on a side without legs), whose indices are in the nested order of those trees. The `fuse` factors
of a diagram lead between that tensor and the one with all its legs, and bring the F moves with them.
"""

from collections.abc import Mapping
from typing import Any

from tndsl.symmetry.base import Symmetry
from tndsl.tensor.blocks import pack
from tndsl.tensor.labellings import Tree
from tndsl.tensor.mismatch import require_same_type
from tndsl.tensor.printing import LabelledBlocks
from tndsl.tensor.signature import Legs, Signature, checked_signature, signature
from tndsl.tensor.space import fuse_all
from tndsl.tensor.tensor import Tensor


def fused_from_blocks(
    outputs: Legs,
    inputs: Legs,
    blocks: Mapping[Any, Any],
    output_tree: Tree | None = None,
    input_tree: Tree | None = None,
    symmetry: Symmetry | None = None,
) -> Tensor:
    """The fused tensor of blocks that a user wrote in the given trees."""
    split = checked_signature(outputs, inputs, symmetry)
    return Tensor(_fused(split), pack(split, blocks, (output_tree, input_tree)))


def labelled_blocks(
    fused: Tensor,
    outputs: Legs,
    inputs: Legs,
    output_tree: Tree | None = None,
    input_tree: Tree | None = None,
) -> LabelledBlocks:
    """A fused tensor's blocks over the labellings of the given trees, to read or to print."""
    split = checked_signature(outputs, inputs, fused.symmetry)
    require_same_type("label the blocks", fused._signature, _fused(split))
    return LabelledBlocks(split, fused._data, (output_tree, input_tree))


def _fused(split: Signature) -> Signature:
    """The blocks have the same sizes in every tree."""
    outputs, inputs = (
        (fuse_all(split.symmetry, legs),) if legs else () for legs in (split.outputs, split.inputs)
    )
    return signature(split.symmetry, outputs, inputs)
