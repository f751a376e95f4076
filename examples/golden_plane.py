"""The golden model on the square lattice: an infinite PEPS, beside DMRG on strips."""

import tndsl as tn

h = tn.anyon_chain("tau", symmetry=tn.symmetry("Fibonacci"))


def column_energy(width, max_dim=400, short=8, long=12):
    """What one more column adds to the energy of a strip. The difference removes its two ends."""
    strips = [tn.square_lattice(length, width) for length in (short, long)]
    a, b = (tn.dmrg(tn.sum_over(h, s.bonds()), len(s.sites), max_dim, tolerance=1e-5).energy for s in strips)
    return (b - a) / (long - short)


if __name__ == "__main__":
    columns = {width: column_energy(width) for width in (2, 3, 4)}
    print("strips, for each column:", columns)
    print("what one more row adds, for each site:", columns[3] - columns[2], columns[4] - columns[3])
    # A small environment serves for most of the way. Near the minimum its error would lead the descent.
    bond = tn.Space(h.symmetry, {1: 1, "tau": 1})
    state = tn.ipeps(h, bond, max_dim=30, cell=[[0]], iterations=36)
    state = tn.ipeps(h, bond, max_dim=60, initial=state)
    print(state, state.error)
