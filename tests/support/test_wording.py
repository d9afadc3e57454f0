import pytest

from roboadvise_cli.support.wording import with_interval


@pytest.mark.parametrize(
    ("half_width", "shown"), [(0.0012, "0.53% ± 0.12"), (0.00003, "0.53% ± 0.01"), (0.0, "0.53%")]
)
def test_an_estimate_never_looks_exact(half_width, shown):
    assert with_interval(0.0053, half_width, 2) == shown
