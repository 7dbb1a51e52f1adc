import gzip
import random
import shutil
import warnings
from contextlib import suppress

import numpy as np
import pytest

import stochastic
from pdcgm_core import InputError
from stochastic._modelling.equivalent import deterministic_equivalent
from tests.generators.two_stage import reference

pytestmark = pytest.mark.filterwarnings("error")
ENDINGS = ("cor", "tim", "sto")


@pytest.fixture
def read(files, tmp_path):
    """Read the shop with files replaced by a text, or edited by a list of (old, new)."""

    def read(options=None, everywhere=(), **edits):
        for ending in ENDINGS:
            text, edit = (files / f"shop.{ending}").read_text(), edits.get(ending, [])
            text, edit = (edit, []) if isinstance(edit, str) else (text, edit)
            for old, new in edit:
                assert old in text
                text = text.replace(old, new)
            for old, new in everywhere:
                text = text.replace(old, new)
            (tmp_path / f"shop.{ending}").write_text(text)
        return stochastic.read_smps(tmp_path / "shop", **options or {})

    return read


def stoch(*lines):
    return "\n".join(["STOCH", *lines, "ENDATA"])


def arrays(problem):
    lp = deterministic_equivalent(problem._model)
    vectors = lp.costs, lp.row_lower, lp.row_upper, lp.lower, lp.upper, [lp.offset]
    return np.concatenate([lp.matrix.toarray().ravel(), *vectors])


def test_the_shop_is_what_its_files_say(shop):
    assert shop.probabilities.tolist() == [0.125, 0.125, 0.375, 0.375]
    assert (shop.x_names, shop.y_names) == (("X1", "X2"), ("Y1", "Y2"))
    assert reference(deterministic_equivalent(shop._model)) == ("optimal", pytest.approx(35.5))


def test_a_list_file_names_the_three(files, shop, tmp_path):
    for ending, name in zip(ENDINGS, ("a.cor", "b.tim", "c.sto"), strict=True):
        shutil.copy(files / f"shop.{ending}", tmp_path / name)
    (tmp_path / "other.sto").write_text(stoch())
    (tmp_path / "model.smps").write_text("a.cor\nb.tim\nc.sto\n")
    assert np.array_equal(arrays(stochastic.read_smps(tmp_path / "model.smps")), arrays(shop))


def test_probabilities_may_be_fractions(read):
    problem = read(sto=stoch("INDEP DISCRETE", " RHS NEED2 3 1/3", " RHS NEED2 6 2/3"))
    assert problem.probabilities.tolist() == [1 / 3, 2 / 3]


EXPLICIT = """TIME\nPERIODS EXPLICIT\n  THIS YEAR\n  LATER\nROWS\n COST THIS YEAR\n NEED1 LATER
 BUDGET THIS YEAR\n NEED2 LATER\n RUSH LATER\nCOLUMNS\n X1 THIS YEAR\n Y1 LATER\n X2 THIS YEAR
 Y2 LATER\nENDATA"""
SCENARIOS = stoch(
    "SCENARIOS",
    " SC A ROOT 0.125 NOW",
    " SC B 'ROOT' 0.125 LATER\n  RHS NEED2 6",
    " SC C A 0.375 LATER\n  RHS NEED1 8",
    " SC D C 0.375 LATER\n  RHS NEED2 6",
)
NEED2 = " RHS NEED2 3 .5\n RHS NEED2 6 .5"
TWINS = {
    "periods with a word": {"tim": [("PERIODS", "PERIODS       LP")]},
    "periods with a number": {"tim": [("PERIODS", "  periods 2")]},
    "start at the objective": {"tim": [("BUDGET", "COST  ")]},
    "explicit periods": {"tim": EXPLICIT},
    "explicit periods out of order": {
        "tim": EXPLICIT,
        "cor": [(" L  BUDGET\n G  NEED1", " G  NEED1\n L  BUDGET")],
    },
    "objective last": {
        "cor": [(" N  COST\n", ""), (" L  RUSH\n", " L  RUSH\n N  COST\n N  MORE\n")],
        "tim": [("BUDGET", "COST  ")],
        "sto": [("ENDATA", " Y1 MORE 2 1\nENDATA")],
    },
    "names with spaces": {"everywhere": [("NEED1", "NE D1"), ("Y1 ", "Y 1"), ("LATER", "LA ER")]},
    "scenarios with spaces": {
        "sto": stoch(
            "SCENARIOS",
            " SC A 1       ROOT             0.125   LATER",
            " SC B 1       A 1              0.125   LATER\n  RHS NEED2 6",
            " SC C 1       A 1              0.375   LATER\n  RHS NEED1 8",
            " SC D 1       C 1              0.375   LATER\n  RHS NEED2 6",
        )
    },
    "name for stoch": {"sto": [("STOCH         SHOP", "* note\nname other")]},
    "no period field": {"sto": [("LATER", "")]},
    "right": {"sto": [("RHS  ", "RIGHT")]},
    "fortran numbers": {"sto": [("8.0", ".8D+001")]},
    "empty sections": {"sto": [("INDEP ", "BLOCKS DISCRETE\nSCENARIOS\n  indep ")]},
    "scenario tree": {"sto": SCENARIOS},
    "certain first stage": {
        "cor": [("14.0", "99.0")],
        "sto": SCENARIOS.replace("NOW", "NOW\n RHS BUDGET 14").replace("'ROOT'", "A"),
    },
    "add and multiply": {
        "sto": stoch(
            "INDEP DISCRETE ADD\n RHS NEED1 0 .25\n RHS NEED1 4 .75",
            "BLOCKS DISCRETE MULTIPLY\n BL B LATER .5\n RHS NEED2 1\n BL B LATER .5\n RHS NEED2 2",
        )
    },
    "blocks that list differences, two pairs a line": {
        "cor": [("20.0", " 1.0")],
        "sto": stoch(
            "BLOCKS DISCRETE\n BL B LATER .25\n RHS NEED1 4 RUSH 20\n BL B LATER .75\n RHS NEED1 8",
            "INDEP DISCRETE REPLACE",
            NEED2,
        ),
    },
}


@pytest.mark.parametrize("form", TWINS)
def test_a_form_gives_the_same_problem_as_its_clean_twin(read, shop, form):
    np.testing.assert_allclose(arrays(read(**TWINS[form])), arrays(shop))


@pytest.mark.parametrize(
    ("line", "old", "new"),
    [
        (" Y1 COST 6 1", "5.0", "6.0"),
        (" X1 NEED1 2 1", "NEED1              1.0\n    X2", "NEED1 2\n    X2"),
        (" Y1 NEED2 2 1", "Y1        RUSH ", "Y1 NEED2 2 RUSH"),
        (" X2 RUSH 2 1", "X2        NEED2", "X2 RUSH 2 NEED2"),
        (" UP BND Y1 2 LATER 1", "9.0", "2.0"),
        (" UP BND Y1 1e30 LATER 1", " UP BND       Y1                 9.0\n", ""),
        (" LO BND Y2 2 LATER 1", "ENDATA", " LO BND Y2 2\nENDATA"),
        (" FX Y2 2 1", "ENDATA", " FX BND Y2 2\nENDATA"),
        (" RANGES RUSH -3 1", "BOUNDS", "RANGES\n R RUSH 3\nBOUNDS"),
        (" RNG NEED1 3 1", "BOUNDS", "RANGES\n R NEED1 3\nBOUNDS"),
        (" RHS COST 3 1", "BOUNDS", " RHS COST 3\nBOUNDS"),
    ],
)
def test_a_certain_random_entry_acts_like_the_same_entry_in_the_core(read, line, old, new):
    changed, twin = read(sto=[("ENDATA", f"{line}\nENDATA")]), read(cor=[(old, new)])
    np.testing.assert_allclose(arrays(changed), arrays(twin))
    optimum = reference(deterministic_equivalent(twin._model))[1]
    assert stochastic.solve(changed).objective == pytest.approx(optimum, rel=1e-5)


def test_continuous_distributions_can_only_be_sampled(read):
    problem = read(sto=stoch("INDEP NORMAL ADD\n RHS NEED1 1 4", "INDEP UNIFORM\n RHS NEED2 2 8"))
    with pytest.raises(ValueError, match=r"problem\.sample"):
        stochastic.solve(problem)
    values = problem.sample(4000, random_state=0)._model.factors[0].values
    np.testing.assert_allclose([values.mean(0), values.var(0)], [[5, 5], [4, 3]], rtol=0.01)
    assert abs(np.corrcoef(values.T)[0, 1]) < 0.05


def test_probabilities_are_used_as_written_unless_rescaled(read):
    with pytest.warns(UserWarning, match="RHS NEED1 sum to 0.8"):
        assert read(sto=[("0.75", "0.55")]).probabilities.sum() == pytest.approx(0.8)
    assert read({"rescale": True}, sto=[("0.75", "0.55")]).probabilities.sum() == pytest.approx(1)


@pytest.mark.parametrize(("old", "new"), [("RHS", "DEMAND"), ("LATER", "SOON")])
def test_a_guess_is_announced(read, shop, old, new):
    with pytest.warns(UserWarning, match=f"shop.sto:3: .*{new}"):
        np.testing.assert_allclose(arrays(read(sto=[(old, new)])), arrays(shop))


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        ({"sto": [("ENDATA\n", "")]}, "sto:6: .*truncated"),
        ({"tim": [("ENDATA\n", "")]}, "tim:4: .*truncated"),
        ({"sto": [("NEED2", "NEED3")]}, "sto:5: unknown row 'NEED3'"),
        ({"sto": [("RHS       NEED2", "Y3        NEED2")]}, "sto:5: unknown column .*'Y3'"),
        ({"sto": stoch("INDEP", " Y3 COST 1 1")}, "sto:3: unknown column .*'Y3'"),
        ({"sto": [("8.0", "NaN")]}, "sto:4: .*not a number"),
        ({"sto": [("8.0", "1e30")]}, "sto:4: .*finite"),
        ({"sto": [("0.25", "-.25")]}, "sto:3: .*negative"),
        ({"sto": [("0.5", "0.0")]}, "sto:5: .*all zero"),
        ({"sto": [("NEED2", "BUDGET")]}, "sto:5: .*'BUDGET' is in the first stage"),
        ({"sto": [("DISCRETE", "GAMMA")]}, "sto:2: INDEP GAMMA is not supported"),
        ({"sto": [("ENDATA", "CHANCE\nENDATA")]}, "sto:7: chance constraints"),
        ({"sto": [("ENDATA", "BLOCKS\n BL B LATER 1\n RHS NEED1 1\nENDATA")]}, "sto:9: .*line 3"),
        ({"sto": SCENARIOS.replace("D C", "D E")}, "sto:8: unknown parent scenario 'E'"),
        ({"sto": SCENARIOS.replace("D C", "C A")}, "sto:8: .*declared twice"),
        ({"sto": SCENARIOS.replace("NEED1 8", "NEED1 8 NEED1 9")}, "sto:7: .*two values"),
        ({"sto": stoch("INDEP NORMAL\n RHS NEED1 1 -4")}, "sto:3: the variance is negative"),
        ({"tim": [("Y1", "Y9")]}, "tim:4: unknown column 'Y9'"),
        ({"tim": [("Y1", "X2")]}, "tim:4: .*row 'BUDGET' has the second-stage column 'X2'"),
        ({"tim": [("ENDATA", " Y2 RUSH LAST\nENDATA")]}, "tim:5: there are 3 stages"),
        ({"tim": EXPLICIT.replace(" RUSH LATER\n", "")}, "'RUSH' is in no period"),
    ],
)
def test_a_fault_is_reported_with_its_place_and_cause(read, edits, message):
    with pytest.raises(InputError, match=message):
        read(**edits)


def test_relax_and_maximize(read, shop):
    problem = read({"relax": True, "maximize": True}, cor=[("UP BND", "UI BND")])
    np.testing.assert_allclose(arrays(problem), arrays(shop))
    assert problem.maximize
    assert read(cor=[("ROWS", "OBJSENSE MAX\nROWS")]).maximize


def test_too_many_values_are_refused_before_they_are_tabulated(read, monkeypatch):
    monkeypatch.setattr("stochastic._modelling.scenario.MAX_VALUES", 7)
    with pytest.raises(InputError, match=r"sto:3: 4 outcomes of 2 .* limit of 7"):
        read(sto=SCENARIOS)


def test_one_path_is_enough_unless_it_is_ambiguous(files, shop, tmp_path):
    folder = tmp_path / "données 1.0"
    folder.mkdir()
    shutil.copy(files / "shop.cor", folder / "a.MPS")
    shutil.copy(files / "shop.tim", folder / "a.time")
    text = (files / "shop.sto").read_text().replace("\n", "\r\n").encode("utf-16")
    (folder / "a-1.stoch.gz").write_bytes(gzip.compress(text))
    for path in (folder, folder / "a", folder / "a.MPS", folder / "a-1.stoch.gz"):
        np.testing.assert_allclose(arrays(stochastic.read_smps(path)), arrays(shop))
    (folder / "a-2.sto").write_text(stoch())
    assert stochastic.read_smps(folder / "a-2").n_scenarios == 1
    with pytest.raises(InputError, match=r"could be any of a-1\.stoch\.gz, a-2\.sto"):
        stochastic.read_smps(folder / "a")
    with pytest.raises(InputError, match="no such file"):
        stochastic.read_smps(folder / "a-3.sto")


def mutate(text, chance):
    words = [
        "",
        "nan",
        "-1",
        "1e999",
        "UP",
        "FR",
        "BL",
        "SC",
        "RHS",
        "Y1",
        "X1",
        "COST",
        "\n",
        "ROWS",
    ]
    lines = [line.split(" ") for line in text.split("\n")]
    for _ in range(chance.randint(1, 3)):
        line = chance.choice(lines)
        if chance.random() < 0.3:
            lines.insert(chance.randrange(len(lines)), line[: chance.randint(1, len(line))])
        else:
            places = [place for place, word in enumerate(line) if word] or [0]
            line[chance.choice(places)] = chance.choice(words)
    return "\n".join(map(" ".join, lines))


def test_damaged_files_are_read_or_refused_but_never_crash(read, files, count=180):
    texts = [("tim", EXPLICIT), ("sto", SCENARIOS)]
    texts += [(end, (files / f"shop.{end}").read_text()) for end in ("tim", "sto")]
    texts += [("sto", TWINS["add and multiply"]["sto"])]
    texts += [
        ("sto", stoch("INDEP NORMAL\n UP BND Y1 5 1", "BLOCKS\n BL B 1\n LO B Y2 1\n RNG RUSH 2"))
    ]
    for seed in range(count):
        ending, text = texts[seed % len(texts)]
        with warnings.catch_warnings(), suppress(InputError):
            warnings.simplefilter("ignore", UserWarning)
            read(**{ending: mutate(text, random.Random(seed))}).sample(2, random_state=0)
