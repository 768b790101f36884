import pytest

from mse.statistics.labels import heading_of, key_value, keys_label

CHANGE = "operating_model.change"


@pytest.mark.parametrize(
    ("keys", "headings"),
    [
        (["hcr", "hcr.fraction", "management.mohns_rho"], ["Harvest rule", "Fraction", "Mohn's rho"]),
        ([f"{CHANGE}.natural_mortality.factor"], ["Natural mortality factor"]),
        ([f"{CHANGE}.weight.end", f"{CHANGE}.reported_share.end"], ["Weight end", "Reported share end"]),
        (["operating_model.surveys.cv", "operating_model.initial.cv"], ["Surveys cv", "Initial cv"]),
        (["hcr.target", "warm_up.target"], ["hcr.target", "warm_up.target"]),
        (
            ["operating_model.recruitment.sd", f"{CHANGE}.recruitment.sd"],
            ["operating_model.recruitment.sd", "Change recruitment sd"],
        ),
        (["years", "reference.years"], ["Years", "reference.years"]),
    ],
)
def test_a_swept_key_is_named_by_as_little_as_tells_it_apart(keys, headings):
    assert [heading_of(key, keys) for key in keys] == headings


def test_a_name_keeps_its_capital_within_a_label():
    assert (
        keys_label({"hcr.fraction": 0.5, "management.mohns_rho": "estimated"}) == "fraction 0.5, Mohn's rho estimated"
    )


@pytest.mark.parametrize(
    ("value", "text"),
    [(150000.0, "150000"), (0.1 + 0.2, "0.3"), ("[[1.0], [1.05, 10.0]]", "[[1], [1.05, 10]]"), ("v1.0", "v1.0")],
)
def test_a_swept_value_is_shown_as_it_would_be_typed(value, text):
    assert key_value(value) == text
