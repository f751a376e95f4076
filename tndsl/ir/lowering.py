"""From diagrams to what the compiler takes: one Contraction, and a quick way to type it for any spaces."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from tndsl.ir.blame import Blame, Side
from tndsl.ir.contraction import Contraction, Factor, Kind, Term, Typing
from tndsl.ir.diagram import Diagram, Recipe, Variable
from tndsl.ir.inference import Inference
from tndsl.support.errors import Error, Span
from tndsl.support.limits import MAX_LEGS, require_memory
from tndsl.symmetry.base import Braiding, Symmetry
from tndsl.tensor.signature import Signature, signature
from tndsl.tensor.space import Space, fuse

SpaceSlot: TypeAlias = int  # a position in the list of spaces that `Lowered.typing` fills


class Lowered:
    """A contraction, with the ties between its spaces. It holds no operand, so it can be cached.

    Operands are numbered in order of appearance. The first `contracted` take part in the contraction;
    the others only lend their spaces, as the tensor does that an environment leaves out.
    """

    def __init__(self, diagrams: Sequence[Diagram], operands: list[Any]) -> None:
        """Appends the operands to the empty list `operands`."""
        if (legs := max(sum(diagram.rank) for diagram in diagrams)) > MAX_LEGS:
            raise Error(f"a tensor of {legs:,} legs passes the limit of {MAX_LEGS}")
        numbering = _Numbering(operands)
        self.contraction = Contraction(tuple(numbering.terms(diagram) for diagram in diagrams))
        self.contracted = len(operands)
        inference = Inference(diagrams)
        slot = numbering.slot
        self._ports = [[slot(recipe) for recipe in factor] for factor in inference.ports()]
        self._results = []
        for diagram, recipes in zip(diagrams, inference.legs(), strict=True):
            slots = [slot(recipe) for recipe in recipes if recipe is not None]
            self._results.append((slots[: diagram.rank.outputs], slots[diagram.rank.outputs :]))
        self._checks: dict[tuple[SpaceSlot, ...], Blame] = {}
        for agreement in inference.agreements:
            first, second = agreement.first, agreement.second
            if first.dual:  # compare V with W rather than V' with W'
                first, second = first.turned(), second.turned()
            pair = tuple(sorted((slot(first), slot(second))))
            if pair not in self._checks:
                one, other = (Side(c.who, c.side, c.span, slot(c.recipe)) for c in agreement.claims)
                self._checks[pair] = Blame(one, other, agreement.label)
        self._steps = numbering.steps
        self._users = numbering.users
        self.names = [self._users[k][0] for k in range(self.contracted)]
        self._tangle = next((diagram.tangle for diagram in diagrams if diagram.tangle), None)
        vertices = [
            vertex for diagram in diagrams for product in diagram.products for vertex in product.vertices
        ]
        braids = [(v.name, v.span) for v in vertices if v.kind in (Kind.OVER, Kind.UNDER, Kind.TWIST)]
        self._braid = braids[0] if braids else None
        self._swap = next((span for name, span in braids if name.rstrip("'") == "swap"), None)
        self.nbytes = 2000 + 1500 * len(vertices)

    def typing(self, signatures: Sequence[Signature], is_complex: bool, names: Mapping[str, Any]) -> Typing:
        """Check the operands' spaces against each other, and infer the rest. `names` only serve errors."""
        legs = [given.outputs + given.inputs for given in signatures]
        spaces: list[Space] = []
        symmetry = signatures[0].symmetry if signatures else None
        for position, given in enumerate(signatures):
            if given.symmetry is not symmetry and given.symmetry != symmetry:
                raise self._mixed(signatures, position)
        for step, a, b in self._steps:
            if step == _LEG:
                spaces.append(legs[a][b])
            elif step == _DUAL:
                spaces.append(spaces[a].dual)
            elif step == _FLIP:
                spaces.append(spaces[a].flipped)
            elif step == _FUSE:
                spaces.append(fuse(spaces[a], spaces[b]))
            else:
                symmetry = a.symmetry if symmetry is None else symmetry
                if a.symmetry != symmetry:
                    raise Error(f"the space {a} belongs to {a.symmetry}, but the diagram to {symmetry}")
                spaces.append(a)
        if symmetry is None:
            raise Error("this diagram has no tensor and no wire")
        for first, second in self._checks:
            if spaces[first] is not spaces[second] and spaces[first] != spaces[second]:
                raise self._checks[first, second].error(spaces, spaces[first], spaces[second], names)
        if symmetry.braiding is not Braiding.BOSONIC:
            self._check_crossings(symmetry)
        results = [
            signature(symmetry, tuple([spaces[k] for k in outputs]), tuple([spaces[k] for k in inputs]))
            for outputs, inputs in self._results
        ]
        require_memory(8 * sum([result.size for result in results]), "the value of this diagram")
        ports = tuple([tuple([spaces[k] for k in factor]) for factor in self._ports])
        return Typing(symmetry, tuple(signatures[: self.contracted]), is_complex, tuple(results), ports)

    def _check_crossings(self, symmetry: Symmetry) -> None:
        if self._tangle:
            raise self._tangle.error(symmetry)
        if self._braid and symmetry.braiding is Braiding.NONE:
            name, span = self._braid
            note = 'a category read from files braids when it is given R symbols: `Category(f="…", r="…")`'
            raise Error(f"`{name}` needs a braiding, and {symmetry} has none", note).at(span)
        if self._swap and symmetry.braiding is Braiding.ANYONIC:
            message = f"`swap` does not say which strand is in front, and with {symmetry} that matters"
            raise Error(message, "write `over` or `under`").at(self._swap)

    def _mixed(self, signatures: Sequence[Signature], position: int) -> Error:
        users = [self._users.get(k, ("…", None)) for k in (0, position)]
        return Error(
            f"`{users[0][0]}` has the symmetry {signatures[0].symmetry}, "
            f"but `{users[1][0]}` has {signatures[position].symmetry}"
        ).at(*(span for _, span in users if span))


_LEG, _DUAL, _FLIP, _FUSE, _GIVEN = range(5)


class _Numbering:
    """Numbers operands, and turns recipes into steps that each append one space to a list."""

    def __init__(self, operands: list[Any]) -> None:
        self.steps: list[tuple[int, Any, Any]] = []
        self.users: dict[int, tuple[str, Span | None]] = {}
        self._operands = operands
        self._numbers: dict[int, int] = {}
        self._slots: dict[tuple[int, Any, Any], SpaceSlot] = {}
        self._fused: dict[int, SpaceSlot] = {}

    def operand(self, operand: Any) -> int:
        if id(operand) not in self._numbers:
            self._numbers[id(operand)] = len(self._operands)
            self._operands.append(operand)
        return self._numbers[id(operand)]

    def terms(self, diagram: Diagram) -> tuple[Term, ...]:
        outputs, inputs = (
            tuple(range(diagram.rank.outputs)),
            tuple(range(diagram.rank.outputs, sum(diagram.rank))),
        )
        terms = []
        for product in diagram.unscaled().products:
            factors = []
            for vertex in product.vertices:
                number = -1
                if isinstance(vertex.operand, Variable):
                    raise needs_value(vertex.operand, vertex.span)
                if vertex.kind is Kind.TENSOR:
                    number = self.operand(vertex.operand)
                    name = vertex.name.removesuffix("'") if vertex.adjoint else vertex.name
                    self.users.setdefault(number, (name, vertex.span))
                factors.append(Factor(vertex.kind, vertex.outputs, vertex.inputs, number, vertex.adjoint))
            value = complex(product.coefficient)
            terms.append(Term(value if value.imag else value.real, tuple(factors), outputs, inputs))
        return tuple(terms)

    def slot(self, recipe: Recipe) -> SpaceSlot:
        base = recipe.base
        if isinstance(base, Space):
            slot = self._step(_GIVEN, base, base._key)
        elif isinstance(base, tuple):
            if id(base) not in self._fused:
                self._fused[id(base)] = self._step(_FUSE, self.slot(base[0]), self.slot(base[1]))
            slot = self._fused[id(base)]
        else:
            slot = self._step(_LEG, self.operand(base), recipe.position)
        if recipe.flipped:
            slot = self._step(_FLIP, slot, None)
        return self._step(_DUAL, slot, None) if recipe.dual else slot

    def _step(self, *step: Any) -> SpaceSlot:
        if step not in self._slots:
            self._slots[step] = len(self.steps)
            self.steps.append(step)
        return self._slots[step]


def needs_value(variable: Variable, span: Span) -> Error:
    return Error(
        f"`env` cannot take `{variable.name}` out of this: its value is needed here",
        "an environment passes through sums, products, `@`, `kron`, `trace`, `inner` and networks alone",
    ).at(span, variable.span)
