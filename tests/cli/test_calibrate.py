"""`calibrate`, `report --counts` and `solve --sensitivity`, from files to files."""

from pathlib import Path

import pandas
import pytest

import trafficeq
from tests.analysis.test_sensitivity import braess
from tests.cli.files import column, contents, read_json


def link(name, time=1.0, slope=0.001):
    cost = {"type": "polynomial", "coefficients": [time, slope]}
    return {"id": name, "from": name[0], "to": name[1], "cost": cost}


def trips(pair, number, **more):
    return {"origin": pair[0], "destination": pair[1], "trips": number} | more


TWO_ROUTES = {"links": [link("ab1", 10, 0.01), link("ab2", 15, 0.005)]}
TWO_ROUTES["demand"] = [trips("ab", 1000)]
# A road from a forks at c. Nothing leads to x, and the way by y is far longer.
FORK = {
    "links": [*map(link, ["ab", "bc", "cd", "ce", "xc", "dy"]), link("ye", 50)],
    "demand": [trips("ad", 600), trips("ae", 400), trips("de", 0), trips("aa", 50)],
}
CLASSES = FORK | {"classes": [{"name": "car"}, {"name": "truck", "pce": 2}]}
CLASSES["demand"] = [trips("ad", 600, **{"class": name}) for name in ("car", "truck")]


@pytest.fixture
def fit(run):
    def calibrated(counts, model=FORK, options="--prior-weight 1e-6 --no-report"):
        Path("counts.csv").write_text(counts, encoding="utf-8")
        return run(f"calibrate m.json --counts counts.csv --out o -q {options}", m=model)

    return calibrated


def fitted(name, kind=float):
    return column("o/count_fit.csv", name, kind)


def test_two_routes_and_the_model_that_repeats_them(fit, run):
    done = fit("link_id,count\nab1,800\n", TWO_ROUTES)
    assert done.status == 0 and "No counts were held out" in done.out
    assert column("o/demand.csv", "trips") == pytest.approx([1400], abs=0.01)
    assert fitted("flow_before") + fitted("flow") == pytest.approx([2000 / 3, 800], abs=0.01)
    assert fitted("held_out", str) == ["false"]
    assert "counts.csv" in read_json("o/summary.json")["inputs"]
    assert run("solve o/model.json --no-report --out again").status == 0
    assert column("again/links.csv", "flow") == pytest.approx(column("o/links.csv", "flow"))
    for counts in ("counts.csv", pandas.read_csv("counts.csv")):
        result = trafficeq.calibrate(trafficeq.load("m.json"), counts, prior_weight=1e6)
        assert result.od["trips"][0] == pytest.approx(1000, abs=1)


def test_the_mark_of_a_sketch_says_once_that_it_was_fitted(fit):
    model = TWO_ROUTES | {"demand_sketch": "It is a guess."}
    for _ in range(2):
        assert fit("link_id,count\nab1,800\n", model).status == 0
        model |= {"demand_sketch": read_json("o/model.json")["demand_sketch"]}
    assert model["demand_sketch"] == (
        "It is a guess. The model was then fitted to counts, and has not been tested on others."
    )


def test_a_turn_count_and_the_cells_that_stay(fit):
    assert fit("link_id,from_link,to_link,count\n,bc,cd,900\nce,,,0\n").status == 0
    to_d, to_e, empty, inside = column("o/demand.csv", "trips")
    assert to_d == pytest.approx(900, abs=0.1) and 0 < to_e < 0.1 and (empty, inside) == (0, 50)
    assert fitted("site", str) == ["bc to cd", "ce"]


def test_counts_by_class_and_in_total(fit):
    assert fit("link_id,class,count\nab,truck,200\ncd,All,1100\n", CLASSES).status == 0
    assert column("o/demand.csv", "trips") == pytest.approx([900, 200], abs=0.1)


def test_a_screenline_pulls_too_and_a_weight_decides(fit):
    fit("link_id,count\ncd,660\nce,440\n", options="--prior-weight 30 --no-report")
    alone = sum(fitted("flow"))
    fit("link_id,count,screenline\ncd,660,east\nce,440,east;south\n", options="--prior-weight 30")
    assert fitted("site", str) == ["cd", "ce", "east", "south"]
    assert fitted("count")[2] == 1100 and alone + 5 < fitted("flow")[2] < 1100
    assert "Screenlines" in Path("o/report.html").read_text("utf-8")
    fit("link_id,count,weight\nab,1100,1\nbc,1200,1000\ncd,5,0\n")
    assert fitted("flow")[0] == pytest.approx(1200, abs=1) and fitted("note", str)[2] == "weight 0"


@pytest.mark.parametrize(
    ("counts", "notes"),
    [
        ("ab,500\nbc,5000", ["contradicts other counts"] * 2),
        ("bc,3000\ncd,600\nce,400\nxc,0", ["contradicts other counts"] * 3 + [""]),
        ("xc,700\ncd,600", ["no trip can reach it", ""]),
        ("ye,700\ncd,600", ["no modelled route uses it", ""]),
    ],
)
def test_hopeless_counts_are_named_and_not_chased(fit, counts, notes):
    done = fit(f"link_id,count\n{counts}\n")
    assert done.status == 0 and fitted("note", str) == notes
    assert f"{counts[:2]} (" in done.err
    assert column("o/demand.csv", "trips") == pytest.approx([600, 400, 0, 50])


ELASTIC = FORK | {"demand": [{"origin": "a", "destination": "d", "disutility": {"m": 1, "q": 99}}]}


@pytest.mark.parametrize(
    ("counts", "model", "options", "words"),
    [
        ("link_id,count\nzz,5", FORK, "", "line 2 has link_id 'zz'"),
        ("link_id,count\nab,-5", FORK, "", "'count' is negative"),
        ("link_id,count\nab,5", ELASTIC, "", "elastic demand, as from a to d"),
        ("from_link,to_link,count\nab,cd,5", FORK, "", "links that do not meet"),
        ("link_id,from_link,to_link,count\nab,ab,bc,5", FORK, "", "both a link and a turn"),
        ("link_id,class,count\nab,bus,5", CLASSES, "", "Use car, truck"),
        ("link_id,count,screenline\nab,5,n\nab,5,s", FORK, "", "differ in their weight or screen"),
        ("link_id,count,weight\nab,5,0", FORK, "", "Every count has a weight of 0"),
        ("link_id,count\nab,5", FORK, "--hold-out 0.5", "leaves none of the 1 counted"),
        ("link_id,count\nab,5", FORK, "--hold-out 20", "--hold-out is 20"),
        ("link_id,count\nab,5", FORK, "--fit matrx", "did you mean 'matrix'"),
        ("link_id,count\nab,5", FORK, "--fit routes", "none has a type"),
        ("link_id,count\nab,5", FORK, "--fit matrix,speeds", "Give --journeys"),
        ("link_id,count\nab,5", FORK, "--fit speeds --max-factor 2", "Add matrix to --fit"),
        ("link_id,count\nab,5\ncd,6", FORK, "--folds 5", "Give at most 2"),
        ("link_id,count\nab,5", FORK, "--count-field AADT", "as in count=AADT"),
        ("link_id,count\nab,5", FORK, "--prior-weight 0", "--prior-weight is 0"),
    ],
)
def test_bad_input_is_named(fit, counts, model, options, words):
    refused = fit(counts + "\n", model, options)
    assert refused.status == 2 and words in refused.err
    assert not Path("o").exists()


def test_the_report_leads_with_the_test_and_can_be_drawn_again(fit, run):
    model = FORK | {"links": [link("ab") | {"name": "<b>$x$"}, *FORK["links"][1:]]}
    counts = "link_id,count\nab,1500\ncd,900\nce,600\n"
    done = fit(counts, model, "--hold-out 0.25 --prior-weight 1")
    assert done.status == 0 and "Warning" not in done.err
    assert fitted("held_out", str).count("true") == 1
    page = Path("o/report.html").read_text("utf-8")
    order = ["does better than the prior", "GEH by site", "site by site", "done to the matrix"]
    assert sorted(order, key=page.index) == order and "<b>$x$" not in page
    assert Path("o/count_map.png").exists()
    assert run("report o").status == 0 and Path("o/report.html").read_text("utf-8") == page


def test_report_with_counts_writes_their_fit(run):
    run("solve m.json --no-report --out o", m=FORK)
    Path("c.csv").write_text("link_id,from_link,to_link,count\n,bc,ce,300\ncd,,,600\n")
    before = contents("o")
    assert run("report o --counts c.csv --out mine.html").status == 0
    assert contents("o") == before and column("mine_count_fit.csv", "count") == [300, 600]
    assert run("report o --counts c.csv").status == 0 and Path("o/count_map.png").exists()
    assert fitted("flow") + fitted("geh") == pytest.approx([400, 600, (200 / 7) ** 0.5, 0])
    refused = run("report o --counts o/count_fit.csv")
    assert refused.status == 2 and "is an input of this run" in refused.err


def test_a_turn_count_on_a_rough_run_takes_the_solvers_routes_and_says_so(run):
    run("solve m.json --gap 0.5 --no-report --out o", m=braess(6))
    Path("c.csv").write_text("from_link,to_link,count\nsa,ab,2\n")
    assert "the solver's own routes" in run("report o --counts c.csv").err
    assert fitted("flow") == pytest.approx(column("o/links.csv", "flow")[3:4]) != [0]


def test_solve_with_sensitivity(run):
    done = run("solve m.json --sensitivity --out o", m=braess(6))
    assert done.status == 0 and "link ab   +8.31" in done.out
    frame = trafficeq.solve(trafficeq.load("m.json")).sensitivity()
    for name in ("time_per_capacity", "time_per_toll"):
        assert column("o/links.csv", name) == pytest.approx(frame[name].tolist())
    page = Path("o/report.html").read_text("utf-8")
    assert "hold for small changes" in page and Path("o/sensitivity_map.png").exists()
    assert run("report o").status == 0 and Path("o/report.html").read_text("utf-8") == page


def test_sensitivity_that_cannot_be_had_is_left_empty(run):
    done = run("solve m.json --sensitivity --gap 0.5 --out o", m=braess(6))
    assert done.status == 3 and "are left empty" in done.err
    assert set(column("o/links.csv", "time_per_capacity", str)) == {""}
    assert not Path("o/sensitivity_map.png").exists()
