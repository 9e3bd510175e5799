import json
import math

import pytest

from propagule.cli import main


@pytest.fixture
def invade(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(["invade", *arguments, "--seed", "1", "--quiet"])
        captured = capsys.readouterr()
        return stop.value.code, captured.out + captured.err

    return run


def test_tables(invade):
    code, text = invade("diffusion", "--partition")
    assert code == 0
    assert "Verdict: exclusion. B cannot invade A." in text
    assert text.count(f"{math.log(0.9 + 0.1 * 0.1727 / 0.1818):+.7f}") == 3


def test_json(invade):
    code, text = invade("diffusion", "--json", "--partition", "--set", "species.B.fecundity=0.2")
    table, expected = json.loads(text), math.log(0.9 + 0.1 * 0.2 / 0.1818)
    assert (code, table["verdict"], table["seed"]) == (0, "exclusion", 1)
    b = table["species"]["B"]
    assert b["residents"] == ["A"]
    assert b["growth_rate"] == pytest.approx(expected)
    assert b["partition"]["fluctuation-free"]["contribution"] == pytest.approx(expected)


def test_the_choices_of_a_partition_have_flags(invade):
    waves = '--set=species.*.fecundity={kind="square-wave", values=[0.1, 0.4], half_period=1}'
    flags = ["--environment=fecundity", "--average=environment=geometric", "--space-time"]
    _, text = invade("diffusion", waves, "--species=B", "--scaling=A=0.5", *flags)
    assert "storage effect: space × time" in text
    said = "weighted sum. Environment: fecundity. Competition: densities. Held at: environment: geo"
    assert said in " ".join(text.split())
    _, text = invade("diffusion", waves, "--species=B", "--by=years=species.*.fecundity", "--json")
    assert list(json.loads(text)["species"]["B"]["partition"]) == ["fluctuation-free", "years"]
    code, text = invade("diffusion", "--average=geometric", "--average=competition=harmonic")
    assert code == 2
    assert "one word for all" in text


def test_an_infinite_rate_is_still_valid_json(invade):
    _, text = invade("death-rates", "--json", "--set", "species.B=null")
    assert json.loads(text)["species"]["A"]["growth_rate"] == "Infinity"


def test_a_slow_exclusion_says_how_slow(invade):
    _, text = invade("diffusion")
    # ln 2 / 0.005018 = 138
    assert "it halves in about 140 steps" in " ".join(text.split())


def test_landscapes_are_counted_in_words_and_in_json(invade):
    drawn = '--set=species.A.fecundity={kind="lognormal", median=1, spatial_variance=1}'
    arguments = ("death-rates", drawn, "--set=species.*.mortality=0.5", "--precision=0.5")
    _, text = invade(*arguments)
    assert "Of the 64 landscapes drawn" in " ".join(text.split())
    assert json.loads(invade(*arguments, "--json")[1])["verdict_share"]["exclusion"] == 1


def test_a_verdict_on_some_species_is_printed_as_a_sweep_has_it(invade):
    arguments = ("diffusion", "--species", "A", "--precision", "0.1")
    assert "Verdict: not assessed." in invade(*arguments)[1]
    assert json.loads(invade(*arguments, "--json")[1])["verdict"] == "undecided"


def test_bad_input(invade):
    code, text = invade("diffusion", "--species", "C")
    assert code == 2
    assert "there is no species 'C'" in text
