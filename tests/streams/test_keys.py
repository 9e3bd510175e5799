from hypothesis import example, given, settings
from hypothesis import strategies as st

from propagule.streams.keys import key_of, replicate_keys

whole = st.integers(0, 2**63 - 1)


@settings(max_examples=20, deadline=None)
@given(whole, st.lists(whole))
@example(2**63 - 1, [2**63 - 1, *(10**power - less for power in range(19) for less in (0, 1))])
def test_many_keys_at_once_are_those_of_hashlib(seed, replicates):
    replicates = [*range(300), *replicates]
    assert replicate_keys(seed, replicates).tolist() == [key_of(seed, one) for one in replicates]
