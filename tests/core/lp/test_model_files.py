"""The MPS, LP and .dec readers."""

import random
import re
import shutil
import warnings

import highspy
import numpy as np
import pytest
from numpy import inf
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from pdcgm_core import InputError, LinearModel, build_highs, read_block_lp, read_mps

MPS = """\
* a comment
NAME          DEMO
OBJSENSE
    MAX
ROWS
 L  link
 N  gain
 G  rowa
 N  spare
 E  rowb
COLUMNS
    colx      gain               1.5   link               1.0
    colx      rowa               2.0   spare              9.0
    M1        'MARKER'                 'INTORG'
    coly      gain              -2.0   link               1.0
    coly      rowb               1.0
    M2        'MARKER'                 'INTEND'
    colz      rowb              -1.0
RHS
    rhsa      link              15.0   gain              -7.0
    rhsa      rowa               1.0
RANGES
    rnga      rowb              -3.0
BOUNDS
 UP bnda      colx               4.0
 LO bnda      coly               1.0
 FR bnda      colz
ENDATA
"""
LP = """\
\\ a comment
Maximize
 gain: 1.5 colx - 2 coly + 7
Subject To
 link: colx + coly <= 15
 rowa: 2 colx >= 1
 rowb: -3 <= coly - colz <= 0
Bounds
 colx <= 4
 1 <= coly
 colz free
General
 coly
End
"""
DEC = "\\ a comment\nNBLOCKS\n2\nBLOCK 1\nrowa\nBLOCK 2\nrowb\nMASTERCONSS\nlink\n"
BOUNDS = ([0, 1, -inf], [4, inf, inf], [False, True, False])
MATRIX = [[1, 1, 0], [2, 0, 0], [0, 1, -1]]
DEMO = LinearModel([1.5, -2, 0], MATRIX, [-inf, 1, -3], [15, inf, 0], *BOUNDS, 7, True)
FIELDS = ("costs", "row_lower", "row_upper", "lower", "upper", "integer", "offset", "maximize")


def assert_same(model, expected):
    assert abs(model.matrix - expected.matrix).max() < 1e-9
    for field in FIELDS:
        assert_allclose(getattr(model, field), getattr(expected, field), 1e-12, err_msg=field)


@pytest.fixture
def read(tmp_path):
    def read(model, dec="NBLOCKS 0"):
        (tmp_path / "model").write_text(model, encoding="utf-8")
        (tmp_path / "dec").write_text(dec, encoding="utf-8")
        return read_block_lp(tmp_path / "model", tmp_path / "dec")

    return read


def with_spaced_names(text):
    return re.sub(r"\b(co|ro|rh|rn|bn)[lwsgd]([xyzab])\b", r"\1 \2", text)


TWINS = {
    "mps": MPS,
    "free": re.sub(" +", " ", MPS),
    "unindented": re.sub("(?m)^ +", "", MPS),
    "indented headers": re.sub("(?m)^(?=[A-Z])", "  ", MPS),
    "tabs": re.sub(" +", "\t", MPS),
    "lower case": MPS.lower(),
    "long names": MPS.replace("colx", "x" * 300),
    "spaces in names": with_spaced_names(MPS),
    "spaces and tabs": with_spaced_names(re.sub(" +", "\t", MPS)),
    "no set names": re.sub("rhsa|rnga|bnda", "    ", MPS),
    "set on the header": MPS.replace("RHS\n", "RHS           rhsa\n"),
    "keywords as names": MPS.replace("rhsa", "RHS")
    .replace("colx", "BOUNDS")
    .replace("colz", "NAME"),
    "numbers as names": MPS.replace("colz", "3").replace("rowa", "2").replace("bnda", "1"),
    "sense on one line": MPS.replace("OBJSENSE\n    MAX", "OBJSENSE MAXIMIZE"),
    "objname": MPS.replace("ROWS\n", "OBJNAME\n gain\nROWS\n N  other\n"),
    "exponents": MPS.replace("15.0", ".15D+02"),
    "remarks": MPS.replace("-1.0\n", "-1.0  $ why not\n").replace("L  link", "L  link  $ ties"),
    "repeated value": MPS.replace("RANGES", "    rhsa      rowa     1\nRANGES"),
    "spare bound value": MPS.replace("FR bnda      colz", "FR bnda colz 0\n UP bnda colz 1e30"),
    "lp": LP,
    "lp without spaces": re.sub(r" *([-+:]|[<>]=) *|(?<=\d) ", lambda m: m.group().strip(), LP),
    "lp a word a line": LP.replace(": ", ":\n ").replace(" <= ", "\n <=\n "),
    "lp short keywords": LP.replace("Maximize\n", "MAX ").replace("Subject To\n", "s.t."),
    "lp other relations": LP.replace("<= 15", "=< 1.5D+01").replace("1 <= coly", "inf > coly > 1"),
    "lp repeats": LP.replace("2 colx >= 1", "colx + 4 + colx >= 5"),
    "lp keywords as names": LP.replace("colx", "bin").replace("colz", "end").replace("link", "st"),
    "lp unnamed": re.sub(r"\w+:", "", LP),
}


@pytest.mark.parametrize("form", TWINS)
def test_every_form_gives_the_same_model(read, form):
    assert_same(read(TWINS[form]).model, DEMO)


def test_what_a_stochastic_reader_needs(read):
    model = read(MPS).model
    assert (model.name, model.objective_name) == ("DEMO", "gain")
    assert model.free_rows == {"gain": 1, "spare": 2}
    assert model.set_names == {"RHS": "rhsa", "RANGES": "rnga", "BOUNDS": "bnda"}
    assert "".join(model.senses) == "LGE"
    bounds = model.row_bounds(model.rhs + 1, np.array([-2.0, -2, 2]))
    assert_array_equal(bounds, [[14, 2, 1], [16, 4, 3]])


@pytest.mark.parametrize(
    ("bound", "expected"),
    [
        ("UP x -2\n LO x -3", (-3, -2, False)),
        ("LO x -3\n UP x -2", (-3, -2, False)),
        ("FX x 2", (2, 2, False)),
        ("UP x 2\n MI x", (-inf, 2, False)),
        ("UP x 2\n PL x", (0, inf, False)),
        ("BV x", (0, 1, True)),
        ("LI x 2", (2, inf, True)),
        ("UI x 2", (0, 2, True)),
        ("SC x 2", (0, 2, False)),
    ],
)
def test_bound_types(read, bound, expected):
    model = read(f"ROWS\n N c\nCOLUMNS\n x c 1\nBOUNDS\n {bound}\nENDATA").model
    assert (model.lower[0], model.upper[0], model.integer[0]) == expected


def test_a_negative_upper_bound_frees_the_column_aloud_unless_pulp_wrote_it(read):
    text = "ROWS\n N c\nCOLUMNS\n x c 1\nBOUNDS\n UP x -2\nENDATA"
    with pytest.warns(UserWarning, match="model:6: this negative upper bound"):
        model = read(text).model
    assert (model.lower[0], model.upper[0], model.integer[0]) == (-inf, -2, False)
    assert read("*SENSE:Minimize\n" + text).model.lower[0] == 0


@pytest.mark.parametrize(
    ("opening", "maximize"),
    [
        ("*SENSE:Maximize", True),
        ("* plan\n * sense: maximise", True),
        ("*SENSE:Minimize", False),
        ("*SENSE:Maximize\nOBJSENSE\n MIN", False),
        ("OBJSENSE\n MIN\n*SENSE:Maximize", False),
    ],
)
def test_a_comment_gives_the_sense_if_no_section_does(read, opening, maximize):
    assert read(MPS.replace("OBJSENSE\n    MAX", opening)).model.maximize is maximize


PULP, HIGHS = "\\* plan *\\\n", "\\ File written by HiGHS .lp file handler\n"
LISTED = "Maximize\nOBJ: a + 3 {0} + 2 z\nSubject To\nown: 2 {0} <= 5\nGenerals\n{1}\nEnd\n"


@pytest.mark.parametrize("opening", ["", PULP])
@pytest.mark.parametrize("name", ["end", "End", "bin", "gen", "bounds", "semi", "st", "min"])
@pytest.mark.parametrize("entries", ["a\n{}\nz", "{}\na\nz", " a\n z\n {}", "a\nz\n{}"])
def test_a_keyword_in_a_list_is_a_column_if_there_is_one(read, opening, name, entries):
    model = read(opening + LISTED.format(name, entries.format(name))).model
    assert model.column_names == ("a", name, "z")
    assert model.integer.all() and (model.upper == inf).all()


def test_a_keyword_that_may_be_either_is_refused(read):
    with pytest.raises(InputError, match="model:7: 'Binary' may be a column or a heading"):
        read(LISTED.format("Binary", "a\nBinary\nz"))


def test_a_file_that_stops_at_a_column_called_end_is_truncated(read):
    with pytest.raises(InputError, match="truncated"):
        read(PULP + LISTED.format("end", "a\nend").removesuffix("End\n"))


def test_highs_lists_a_column_that_is_nowhere_else(read):
    model = read(HIGHS + "min\n obj: +1 a\nst\nbounds\nbin\ngen\n bin\n a\nsemi\nend").model
    assert model.column_names == ("a", "bin")
    assert model.integer.all() and (model.upper == inf).all()


def test_an_unnamed_row_yields_its_name(read):
    model = read("Min\n x\nst\n x >= 1\n c1: x >= 2\n c1_: x >= 3\n x >= 4\nEnd").model
    assert model.row_names == ("c1__", "c1", "c1_", "c4")


@pytest.mark.parametrize(
    ("opening", "cost", "expected"),
    [
        ("*SENSE:Maximize", "3.000000000000e+00", 3),  # PuLP 3
        ("*SENSE:Maximize", "-3.000000000000e0", 3),  # PuLP 4
        ("*SENSE:Maximize", "5.000000000000e-1", -0.5),
        ("*SENSE:Minimize", "3.000000000000e0", 3),
        ("OBJSENSE\n MAX", "3.000000000000e0", 3),
    ],
)
def test_costs_that_pulp_4_negates_get_their_signs_back(read, opening, cost, expected):
    text = f"{opening}\nNAME p\nROWS\n N  OBJ\n L  own\nCOLUMNS\n x own 1\n x OBJ {cost}\nENDATA"
    model = read(text).model
    assert (model.costs.tolist(), model.maximize) == ([expected], "Min" not in opening)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "bounds"),
    [
        ("ship_a-b", ""),
        ("s_('a',_-1)", ""),
        ("1-2", ""),
        ("u>v", ""),
        ("x-y", "Bounds\n x-y <= 4\n"),
    ],
)
def test_pulp_4_leaves_signs_in_names(read, name, bounds):
    text = f"Minimize\nOBJ: x + y + 2 {name}\nSubject To\nr: {name} - x >= 1\n{bounds}End"
    model = read(PULP + text).model
    assert model.column_names == ("x", "y", name)
    assert (model.costs.tolist(), model.matrix.toarray().tolist()) == ([1, 1, 2], [[-1, 0, 1]])


@pytest.mark.filterwarnings("ignore:.*a lone number", "ignore:.*several terms")
@pytest.mark.parametrize("opening", [PULP, HIGHS])
@pytest.mark.parametrize("edit", ["colx+coly <= 15", "colx + coly<=15", "1colx+1coly <= 15"])
def test_a_tools_file_may_be_edited_by_hand(read, opening, edit):
    assert_same(read(opening + LP.replace("colx + coly <= 15", edit)).model, DEMO)


@pytest.mark.parametrize(
    ("term", "doubt", "columns"),
    [
        ("2x", "'2x' is read as one name", ("x", "2x")),
        ("7", "a lone number", ("x",)),
        ("x-y", "'x-y' is read as one name", ("x", "x-y")),
        ("x+x", "'x.x' is read as several terms", ("x",)),
    ],
)
def test_what_pulp_leaves_in_doubt_is_read_aloud(read, term, doubt, columns):
    with pytest.warns(UserWarning, match=f"model:5: .*{doubt}"):
        model = read(f"{PULP}Minimize\nOBJ: x\nSubject To\nr: x + {term} >= 1\nEnd").model
    assert model.column_names == columns


def test_a_second_set_is_ignored_aloud(read):
    with pytest.warns(UserWarning, match="model:22: only the RHS set 'rhsa'"):
        assert_same(read(MPS.replace("RANGES", "    other  link  1\nRANGES")).model, DEMO)


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (MPS, "ENDATA", "", "27: .*truncated"),
        (MPS, "colz      rowb", "colz      rowc", "18: unknown row 'rowc'"),
        (MPS, "FR bnda      colz", "FR bnda      colw", "27: unknown column 'colw'"),
        (MPS, "15.0", " NaN", "20: .*'NaN' is not a number"),
        (MPS, " 1.5", "1e30", "12: .*must be below"),
        (MPS, "E  rowb", "E  rowa", "10: .*declared twice"),
        (MPS, "coly      rowb", "coly      link", "16: .*two entries in row 'link'"),
        (MPS, "rhsa      rowa", "rhsa      link", "21: .*two values"),
        (MPS, "UP bnda", "XX bnda", "25: unknown bound type"),
        (MPS, "FR bnda      colz", "SC bnda      coly     5", "27: .*semi-continuous"),
        (MPS, "ENDATA", "QUADOBJ", "28: .*must be linear"),
        (MPS, "MAX", "UP", "4: .*MIN or MAX"),
        (with_spaced_names(MPS), "co z      ro b", "co z      ro c", "18: unknown row 'ro c'"),
        (LP, "End", "", "13: .*truncated"),
        (LP, "<= 15", "<= nan", "5: .*'nan' is not a number"),
        (LP, "+ coly", "coly", "5: expected a sign"),
        (LP, "+ 7", "+ [ colx ^ 2 ]", "3: quadratic"),
        (LP, "rowb", "rowa", "7: .*declared twice"),
        (LP, "colz <= 0", "colz >= 0", "7: .*the same way"),
        (LP, "General", "SOS", "13: only .* are supported"),
    ],
    ids=lambda value: value[:12],
)
def test_model_errors_give_line_and_cause(read, text, old, new, message):
    with pytest.raises(InputError, match=f"model:{message}"):
        read(text.replace(old, new))


@pytest.mark.parametrize(
    "dec",
    [
        DEC,
        DEC.lower(),
        "PRESOLVED\n1\n"
        + DEC.replace("BLOCK ", "BLOCKCONSS ").replace("MASTERCONSS", "MASTERCONS"),
        "NBLOCKS 2 \\ two\nBLOCK\t2\n rowb\nBLOCKCONS\n1\nrowa",
    ],
)
def test_dec_forms(read, dec):
    assert read(MPS, dec).row_blocks.tolist() == [-1, 0, 1]


def test_a_backslash_in_a_name_opens_no_comment(read):
    problem = read(*(text.replace("rowa", "ro\\a") for text in (MPS, DEC)))
    assert problem.row_blocks.tolist() == [-1, 0, 1]


def test_dec_columns_and_odd_names(read):
    dec = DEC + "BLOCKVARS 2\ncolz\nLINKINGVARS\ncolx\n"
    problem = read(*(re.sub("link ?", "block", with_spaced_names(text)) for text in (MPS, dec)))
    assert problem.column_blocks.tolist() == [-1, -2, 1]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("rowb", "rowc", "7: the model has no row 'rowc'"),
        ("rowb", "owb", "7: the model has no row 'owb', but it has 'rowb'"),
        ("link", "rowa", "9: the row 'rowa' is assigned twice"),
        ("\n2\n", "\n3\n", "2: NBLOCKS is 3, but the file lists 2"),
        ("\n2\n", "\n99999999999\n", "3: expected a whole number"),
        ("BLOCK 1", "BLOCK 0", "4: block 0 is not in 1 to"),
        ("NBLOCKS\n2\n", "", "7: .*NBLOCKS once"),
    ],
)
def test_dec_errors_give_line_and_cause(read, old, new, message):
    with pytest.raises(InputError, match=f"dec:{message}"):
        read(MPS, DEC.replace(old, new))


def test_damaged_files_raise_only_input_errors(read):
    rng = random.Random(0)
    words = ["", " ", "\n", "nan", "-inf", "1e400", "9e19", "-", ":", "$", "RHS", "End", "BLOCK"]
    for _ in range(900):
        texts = [rng.choice([MPS, with_spaced_names(MPS), LP, PULP + LP]), DEC]
        which = int(rng.random() < 0.2)
        parts = re.split(r"(\s+)", texts[which])
        for _ in range(rng.randint(1, 3)):
            parts[rng.randrange(len(parts))] = rng.choice(rng.choice([words, parts]))
        texts[which] = "".join(parts)
        try:
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                read(*texts)
        except InputError as error:
            assert error.path


def read_by_highs(path):
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    lp = highs.getLp()
    entries = lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_
    matrix = sparse.csc_array(entries, shape=(lp.num_row_, lp.num_col_))
    limits = lp.row_lower_, lp.row_upper_, lp.col_lower_, lp.col_upper_
    integer = [int(kind) for kind in lp.integrality_] or False
    maximize = lp.sense_ == highspy.ObjSense.kMaximize
    return LinearModel(lp.col_cost_, matrix, *limits, integer, lp.offset_, maximize)


@pytest.mark.parametrize("ending", ["mps", "lp"])
def test_files_that_highs_writes(tmp_path, read, ending):
    path = tmp_path / f"written.{ending}"
    build_highs(DEMO).writeModel(str(path))
    assert_same(read(path.read_text()).model, read_by_highs(path))


def test_public_files_agree_with_highs(data, tmp_path):
    for name in ("fxm/fxm.cor", "siplib/sizes.cor", "siplib/dcap233-200.cor", "ssn/ssn.cor"):
        copy = shutil.copy(data / "smps" / name, tmp_path / "core.mps")  # HiGHS goes by the ending
        assert_same(read_mps(copy), read_by_highs(copy))
    for dec in (data / "blocklp").glob("*.dec"):
        path = dec.with_suffix(".mps" if dec.stem == "noswot" else ".lp")
        assert_same(read_block_lp(path, dec).model, read_by_highs(path))
