"""The square Heisenberg antiferromagnet at bond 3, down to the minimum. Monte Carlo gives -0.66944."""

import tndsl as tn

h = tn.heisenberg(symmetry=tn.symmetry("Trivial"))
site = h.outputs[0]

# With every other spin turned over, Néel order needs only one tensor.
turn = tn.kron(tn.Tensor.identity([site]), tn.Tensor.from_dense([site], [site], [[0, 1], [-1, 0]]))
h = turn @ h @ turn.adjoint()

if __name__ == "__main__":
    # A small environment serves for most of the way. The flat valley at the end needs a larger one.
    state = tn.ipeps(h, bond=3, max_dim=20, cell=[[0]], iterations=40)
    state = tn.ipeps(h, bond=3, max_dim=32, initial=state)
    print(state, state.error, state.correlation_length)
