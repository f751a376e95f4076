"""The symmetries that the language can name."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tndsl.support.errors import Error
from tndsl.symmetry.a4 import A4
from tndsl.symmetry.abelian import U1, Fermion, Trivial, Z, ZAnyon
from tndsl.symmetry.anyons import Fibonacci, Ising
from tndsl.symmetry.base import Symmetry
from tndsl.symmetry.category_files import load_category
from tndsl.symmetry.center.drinfeld import Center
from tndsl.symmetry.groups.dihedral import O2, Dihedral
from tndsl.symmetry.groups.finite import Group
from tndsl.symmetry.groups.special_unitary import SU
from tndsl.symmetry.labels import near_miss, quote
from tndsl.symmetry.mirroring import mirror
from tndsl.symmetry.su2 import SU2, SU2k
from tndsl.symmetry.tambara_yamagami import TambaraYamagami


@dataclass(frozen=True)
class Constructor:
    make: Callable[..., Symmetry]
    example: str
    required: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()


CONSTRUCTORS = {
    "Trivial": Constructor(Trivial, "Trivial"),
    "Z": Constructor(Z, "Z(2)", ("n",)),
    "U1": Constructor(U1, "U1"),
    "SU2": Constructor(SU2, "SU2"),
    "Fermion": Constructor(Fermion, "Fermion"),
    "Fibonacci": Constructor(Fibonacci, "Fibonacci"),
    "Ising": Constructor(Ising, "Ising"),
    "SU2k": Constructor(SU2k, "SU2k(3)", ("k",)),
    "ZAnyon": Constructor(ZAnyon, "ZAnyon(2, 1/2)", ("n", "p")),
    "A4": Constructor(A4, "A4"),
    "SU": Constructor(SU, "SU(3)", ("n",)),
    "Group": Constructor(Group, "Group([[1, 0, 2], [1, 2, 0]])", ("generators",)),
    "Dihedral": Constructor(Dihedral, "Dihedral(3)", ("n",)),
    "O2": Constructor(O2, "O2"),
    "TambaraYamagami": Constructor(TambaraYamagami, "TambaraYamagami(3, 1)", ("n", "sign")),
    "Category": Constructor(load_category, 'Category(f="F.txt", r="R.txt")', ("f",), ("r",)),
    "Center": Constructor(Center, "Center(Fibonacci)", ("symmetry",)),
    "mirror": Constructor(mirror, "mirror(Fibonacci)", ("symmetry",)),
}
_HABITS = {
    r"z_?(\d{1,7})": r"Z(\1)",
    r"su2[_k]+(\d{1,7})": r"SU2k(\1)",
    r"su_?(\d{1,2})": r"SU(\1)",
    r"d(?:ihedral)?_?(\d{1,4})": r"Dihedral(\1)",
    "d|s_?3": "Dihedral(3)",
    "u": "U1",
    "o|cu1": "O2",
    "ty": "TambaraYamagami",
}
_BY_FOLDED_NAME = {name.casefold(): name for name in CONSTRUCTORS}


def build(
    name: str,
    arguments: Sequence[object] = (),
    keywords: Mapping[str, object] | None = None,
    folder: str | os.PathLike[str] | None = None,
) -> Symmetry:
    """The symmetry `name(arguments, keywords)`, in any letter case. Files are relative to `folder`."""
    if name.casefold() not in _BY_FOLDED_NAME:
        known = f"the symmetries are {', '.join(CONSTRUCTORS)}, and products such as `Fermion * U1`"
        raise Error(f"there is no symmetry {quote(name)}", *_suggestion(name), known)
    name = _BY_FOLDED_NAME[name.casefold()]
    values = _bind(name, arguments, keywords or {})
    if name == "Category":
        values = {key: _path(key, value, folder) for key, value in values.items()}
    return CONSTRUCTORS[name].make(**values)


def takes_symmetry(name: str) -> bool:
    """Whether the argument of `name(…)` is itself a symmetry, as that of `mirror` is."""
    known = _BY_FOLDED_NAME.get(name.casefold())
    return known is not None and CONSTRUCTORS[known].required == ("symmetry",)


def _bind(name: str, arguments: Sequence[object], keywords: Mapping[str, object]) -> dict[str, Any]:
    constructor = CONSTRUCTORS[name]
    parameters = constructor.required + constructor.optional
    usage = f"write it as in `{constructor.example}`"
    if len(arguments) > len(parameters):
        wanted = ("no arguments", "one argument", "two arguments")[len(parameters)]
        raise Error(f"`{name}` takes {wanted}, but has {len(arguments)}", usage)
    values = dict(zip(parameters, arguments, strict=False))
    for keyword, value in keywords.items():
        if keyword.casefold() not in parameters:
            raise Error(f"`{name}` has no argument {quote(keyword)}", usage)
        if keyword.casefold() in values:
            raise Error(f"`{name}` is given `{keyword}` twice", usage)
        values[keyword.casefold()] = value
    for parameter in constructor.required:
        if parameter not in values:
            raise Error(f"`{name}` needs its argument `{parameter}`", usage)
    return values


def _path(key: str, value: object, folder: str | os.PathLike[str] | None) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise Error(f"the `{key}` of Category is a file name in quotes, not {quote(value)}")
    return Path(folder or "", os.path.expanduser(value))


def _suggestion(name: str) -> list[str]:
    for pattern, spelling in _HABITS.items():
        if match := re.fullmatch(pattern, name, re.IGNORECASE):
            return [f"did you mean `{match.expand(spelling)}`?"]
    longer = [full for folded, full in _BY_FOLDED_NAME.items() if folded.startswith(name.casefold())]
    return near_miss(name, CONSTRUCTORS) or [f"did you mean `{full}`?" for full in longer[:1]]
