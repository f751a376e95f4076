"""What `jax.value_and_grad` costs, in units of the untraced call."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp

import tndsl as tn
import tndsl.jax
from benchmarks.factorizations import BELL, SPECTRA, random_blocks, with_spectrum
from benchmarks.measure import Job, figure, hot, no_new_pipelines, race, table
from benchmarks.workloads import LIBRARY, fibonacci, su2, u1

FACES = tn.module("""
network turned(t)[d l; r u] = t[l u; d r]
network square(nw, ne, se, sw)[l u; d r] = nw[u; a b] * ne[c b; r] * se[e c; d] * sw[l; e a]
""")

Case = tuple[str, Callable[..., Any], tuple[Any, ...]]


def cases() -> Iterator[Case]:
    for row in (u1(2, 4, 2), u1(1, 3, 5, 3, 1), su2(3, 3, 2), fibonacci(3, 5)):
        rho, h, u, w = row.tensors.values()
        yield f"MERA energy by u and w, {row}", partial(LIBRARY.mera.energy, rho, h), (u, w)
    for row in (u1(1, 3, 5, 3, 1), su2(3, 3, 2)):
        _, h, u, w = row.tensors.values()
        yield f"norm of the ascended h, {row}", partial(ascended, h), (u, w)
    yield "a step of TRG, U1, bond 30", trg_step, (u1(2, 7, 12, 7, 2).tensors["h"],)

    plain = random_blocks(BELL)
    t = with_spectrum(plain, SPECTRA["exp(-√(2k))"])
    yield "svd that keeps 200 of 1060", partial(overlap, plain, truncated), (t,)
    yield "eigh that keeps 200", partial(overlap, plain, projector), (t + t.adjoint(),)
    yield "qr", partial(overlap, plain, lambda t: tn.qr(t)[0]), (plain,)
    yield "polar", partial(overlap, plain, lambda t: tn.polar(t)[0]), (plain,)
    yield "sqrt", partial(overlap, plain, tn.sqrt), (plain @ plain.adjoint(),)
    yield "exp", partial(overlap, plain, tn.exp), (plain / 10,)
    yield "the norm of a tiny a @ a", lambda a: (a @ a).norm(), (random_blocks([2, 3]),)


def ascended(h: tn.Tensor, u: tn.Tensor, w: tn.Tensor) -> Any:
    return LIBRARY.mera.ascend(h, u, w).norm()


def overlap(other: tn.Tensor, f: Callable[[tn.Tensor], tn.Tensor], t: tn.Tensor) -> Any:
    return other.inner(f(t))


def truncated(t: tn.Tensor) -> tn.Tensor:
    u, s, v = tn.svd(t, max_dim=200)
    return u @ s @ v


def projector(t: tn.Tensor) -> tn.Tensor:
    v = tn.eigh(t, max_dim=200).v
    return v @ v.adjoint()


def trg_step(t: tn.Tensor) -> Any:
    halves = []
    for face in (t, FACES.turned(t)):
        u, s, v = tn.svd(face, max_dim=30)
        root = tn.sqrt(s)
        halves.append((u @ root, root @ v))
    (se, nw), (ne, sw) = halves
    return FACES.square(nw, ne, se, sw).norm()


def jax_alone() -> Iterator[Case]:
    """The least that any library pays on eager JAX."""
    yield "JAX alone: a number itself", lambda x: x, (jnp.ones(()),)
    yield "JAX alone: the norm of a dense 5 x 5 a @ a", lambda a: jnp.linalg.norm(a @ a), (jnp.eye(5),)


def measured(case: Case, rounds: int, prepared: Callable[[Job], Job] = lambda job: job) -> list[str]:
    name, f, point = case
    both = jax.value_and_grad(f, range(len(point)))
    jobs = {"value": prepared(partial(f, *point)), "gradient": prepared(partial(both, *point))}
    value, gradient = race(jobs, rounds).values()
    return [name, figure(value, 1e3), figure(gradient, 1e3), figure(gradient / value)]


def main(rounds: int = 7) -> None:
    jax.config.update("jax_enable_x64", True)
    tn.set_threads(1)
    columns, rows = ["value, ms", "value and gradient, ms", "ratio"], [*cases(), *jax_alone()]
    with no_new_pipelines():
        table(["function", *columns], [measured(case, rounds) for case in rows])
        tn.clear_cache()
        large = [case for case in rows if case[0].endswith(("1,3,5,3,1", "3,3,2"))]
        table(["with pipelines", *columns], [measured(case, rounds, hot) for case in large])
