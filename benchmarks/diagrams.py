"""Large diagrams as text. The tests prove their values, and the benchmarks time them."""

import random

import tndsl as tn

Word = list[tuple[str, int]]  # crossings, each with its left strand


def closure(strands: int, word: Word) -> str:
    """The first crossing is applied first; bare wires lead the strands back to their start."""
    row, factors = [f"s{k}" for k in range(strands)], []
    for n, (kind, left) in enumerate(word):
        factors.append(f"{kind}[l{n} r{n}; {row[left]} {row[left + 1]}]")
        row[left : left + 2] = f"l{n}", f"r{n}"
    return " * ".join(factors + [f"id[s{k}:V; {end}]" for k, end in enumerate(row)])


def long_braid(crossings: int = 40, strands: int = 5) -> tuple[int, Word]:
    rng = random.Random(1)
    return strands, [(rng.choice(["over", "under"]), rng.randrange(strands - 1)) for _ in range(crossings)]


def grid(size: int, space: tn.Space) -> tuple[str, dict[str, tn.Tensor]]:
    """Each tensor has outputs to the left and up, and inputs from below and the right."""
    factors, tensors = [], {}
    for y in range(size):
        for x in range(size):
            outputs = [f"h{x}_{y}"] * (x > 0) + [f"v{x}_{y}"] * (y > 0)
            inputs = [f"v{x}_{y + 1}"] * (y < size - 1) + [f"h{x + 1}_{y}"] * (x < size - 1)
            factors.append(f"t{x}_{y}[{' '.join(outputs)}; {' '.join(inputs)}]")
            tensors[f"t{x}_{y}"] = tn.Tensor.random(
                [space] * len(outputs), [space] * len(inputs), len(tensors)
            )
    return " * ".join(factors), tensors
