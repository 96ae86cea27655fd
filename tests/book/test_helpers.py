"""masec.book, against the package's public results and plain calculations."""

import numpy as np
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from quotations import unquoted

import masec
from masec import book
from other_links import LINKS

EACH_LINK = pytest.mark.parametrize("link", [masec.Scenario(**f) for f in LINKS.values()], ids=list(LINKS))


@pytest.mark.parametrize(
    ("phrase", "found", "holds"),
    [
        ("from 0.46 to 12% at −3 dB", (0.4649, 0.1151, -3.2), True),
        ("from 0.46 to 12% at −3 dB", (0.4651, 0.1151, -3.2), False),
        ("from 0.46 to 12% at −3 dB", (0.46, 0.12, 3), False),
        ("1,200 draws", (1200,), True),
        ("0.46 and 0.5", (0.46,), False),
        ("0.46", (np.nan,), False),
        ("under 20% everywhere", (np.array([True, True]), True), True),
        ("under 20% everywhere", (np.array([True, False]), True), False),
    ],
)
def test_a_misquotation_prints_one_line(capsys, phrase, found, holds):
    with book.quotations() as text:
        text.says(phrase, *found)
        text.says(phrase, *found)
    assert len(capsys.readouterr().out.splitlines()) == (not holds)


def test_a_quotation_of_a_missing_result_does_not_stop_the_reader(capsys):
    with book.quotations() as text:
        text.says("0.1", {}["MA+ZF"])
    assert capsys.readouterr().out.count("\n") == 1 and "MA+ZF" in text.misquoted[0]


@pytest.mark.parametrize(
    ("prose", "stands"), [("It is\n0.39.", True), ("It is 0.394", False), ("It is 0.38.", False)]
)
def test_a_quoted_phrase_must_stand_in_the_prose_to_its_last_digit(prose, stands):
    check = new_code_cell("text.says('is 0.39', x)", metadata={"tags": ["quotations"]})
    assert (not unquoted(new_notebook(cells=[new_markdown_cell(prose), check]))) == stands


def test_agreement_with_a_simulation_is_about_five_standard_errors_wide():
    error = np.sqrt(0.3 * 0.7 / 200_000)
    assert [book.agrees(0.3, 0.3 + z * error, 200_000) for z in (-5.2, -4.6, 4.6, 5.2)] == [0, 1, 1, 0]
    assert book.agrees(1e-30, 0, 1000) and not book.agrees(1e-30, 0.001, 1000)


@pytest.mark.parametrize(
    ("named", "covered", "corrected", "words"),
    [
        (True, True, False, "✓ holds<"),
        (True, False, True, "◐ holds with a condition<"),
        (False, True, True, "△ holds once corrected<"),
        (False, True, False, "✗ does not hold<"),
    ],
)
def test_the_rule_gives_each_verdict(named, covered, corrected, words):
    assert words in book.verdict("found", named, covered, corrected)


def test_multiplications_are_counted():
    assert book.per_unit(lambda k, x: np.outer(k, x) @ x, lambda n, m: n * (m + 1)) == (2, 2)


@EACH_LINK
def test_drawn_channels_and_the_threshold_give_the_package_s_outage(link):
    link, x = link.replace(angle_error_deg=0), book.packed(link)
    w = masec.mrt(link, x)
    leakage = np.sum(abs(book.draw_channels(link, x, 20_000) @ w) ** 2, axis=1)
    at_median = 1 + 10 ** (link.power_db / 10) / link.noise_power * np.median(leakage)
    at_bob = 1 + 10 ** (link.power_db / 10) / link.noise_power * link.bob_path_gain * link.n_antennas
    link = link.replace(secrecy_rate=max(np.log2(at_bob / at_median), 0))  # so that both outcomes occur
    share = np.mean(leakage >= book.threshold(link, book.gains(link, w, x)[0]))
    assert book.agrees(masec.secrecy_outage(link, w, x), share, leakage.size)


@EACH_LINK
def test_at_the_least_power_mrt_has_no_margin(link):
    weak = link.replace(power_db=book.least_power_db(link))
    assert book.threshold(weak, link.n_antennas) / link.bob_path_gain == pytest.approx(0, abs=1e-12)


@EACH_LINK
def test_the_free_length_nulls_the_nearest_eavesdropper_under_mrt(link):
    alone, length = book.nearest(link), book.free_length(link)
    if length == np.inf:
        assert alone.eve_deg == (link.bob_deg,)
    else:
        x = np.linspace(0, length, link.n_antennas)
        assert x[1] >= link.min_spacing
        assert masec.beam_gain(masec.mrt(alone.replace(span=length), x), x, alone.eve_deg[0]) < 1e-20


def test_schemes_that_do_not_apply_are_left_out_with_one_reason(capsys):
    link = masec.Scenario(**LINKS["no-nulls"])
    designs = book.applicable(link, {k: masec.paper.SCHEMES[k] for k in ("FPA+ZF", "FPA+OB", "MA+ZF")})
    (line,) = capsys.readouterr().out.splitlines()
    assert list(designs) == ["FPA+OB"] and "n_antennas" in line and "FPA+ZF, MA+ZF" in line
