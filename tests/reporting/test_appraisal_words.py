import pytest

from trafficeq.reporting.appraisal_words import break_even


@pytest.mark.parametrize(
    ("factor", "words"),
    [(0.6, "40% lower"), (1.25, "25% higher"), (3.46, "3.5 times as high"), (480, "would not")],
)
def test_a_far_break_even_is_no_percentage(factor, words):
    assert words in break_even(factor)
