import tndsl as tn
from tndsl.support.cache import memoised


def test_a_memo_computes_once_and_counts_against_the_limit_as_it_grows():
    asked = []

    @memoised(lambda value: 1000)
    def multiples(factor):
        return lambda n: asked.append(n) or factor * n

    before = tn.cache_info()
    assert [multiples(3)[n] for n in (1, 2, 1)] == [3, 6, 3]
    assert asked == [1, 2]
    try:
        tn.set_cache_limit(50_000)
        held = multiples(3)
        assert list(map(held.__getitem__, range(100))) == list(range(0, 300, 3))
        assert tn.cache_info().bytes <= 50_000
        assert multiples(3) is not held
    finally:
        tn.set_cache_limit(before.limit)
