"""Generating, plotting, comparing, packing and sharing out models that read columns."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import hmmc
from hmmc.pictures.region import find_region
from hmmc.pictures.track import bin_track
from hmmc_runtime.settings import Settings
from support.building import bundled_text, compile_text
from support.pictures import call, svg_texts

pytestmark = [
    pytest.mark.filterwarnings("ignore::hmmc.HmmcWarning"),
    pytest.mark.xdist_group("column tools"),
]

NAME = '"β*/<b>%s\\'
# Each family's trials are drawn by the next. It ends by itself, so generating needs no kernel.
CHAIN = """<hmm><column name='"β*/&lt;b>%s\\'/><column name="b"/><column name="c"/>
<column name="call" symbols='NA "x'/>
<emission name="e">
  <binomial of='"β*/&lt;b>%s\\' p="1" trials="b"/><binomial of="b" p="0.25" trials="c"/>
  <categorical of="call" p="0.5 0.5"/>
</emission><start><to state="s" p="1"/></start>
<state name="s" emit="e"><to state="s" p="0.99"/><to state="end" p="0.01"/></state></hmm>"""


@pytest.fixture(scope="module")
def model():
    return hmmc.compile("methylation")


@pytest.fixture(scope="module")
def records(model):
    return [record.sequence for record in model.generate(40, length=100, seed=1)]


def numbers(model):
    values = (each["methylated"].values() for each in model.emissions.values())
    return [*model.transitions.values(), *(value for own in values for value in own)]


def test_a_generated_table_holds_the_rows_and_reads_back(folder):
    (folder / "m.xml").write_text(CHAIN, encoding="utf-8")
    call("generate", "m.xml", "--count", 9, "--seed", 1, "--truth", "t.bed", "-o", "t.tsv")
    model, table = hmmc.compile("m.xml"), pd.read_csv("t.tsv", sep="\t", keep_default_na=False)
    rows = np.vstack([record.sequence for record in model.generate(9, seed=1)])
    assert table[NAME].tolist() == table["b"].tolist() == rows[:, 0].tolist()
    assert set(table["c"]) == {20}
    assert table["b"].mean() == pytest.approx(5, abs=0.3)
    assert table["call"].tolist() == [["NA", '"x'][int(i)] for i in rows[:, 3]]
    assert model.encode(folder / "t.tsv").rows.read(0, len(rows)).tolist() == rows.tolist()
    truth = pd.read_csv("t.bed", sep="\t", header=None, index_col=0)
    assert truth[2].to_dict() == table["chrom"].value_counts().to_dict()


@pytest.mark.parametrize(
    ("family", "message"),
    [('given of="c"', "'c' is <given>"), ('poisson of="c" rate="1e30"', "'c' values too large")],
)
def test_what_cannot_be_generated_names_the_column(family, message):
    with pytest.raises(hmmc.InputError, match=message):
        compile_text(CHAIN.replace("</emission>", f"<{family}/></emission>")).generate(seed=1)


def test_a_plot_has_the_coordinates_and_the_shares(model, folder):
    table = {"chrom": "c", "position": [10, 20, 50, 90], "methylated": [0, 1, 0, 8]}
    pd.DataFrame(table | {"total": [4, 4, 0, 8]}).to_csv("t.csv", index=False)
    data = model.encode(folder / "t.csv")
    track = bin_track(model, data, "partial", find_region("c:15-95", data), Settings.checked())
    assert track.places.tolist() == [19, 49, 89, 90]
    np.testing.assert_array_equal(track.values, [0.25, np.nan, 1])
    texts = svg_texts(call("plot", "methylation", "t.csv", "--label", "partial"))
    assert {"c:10-90", "methylated / total", "P(partial)"} <= set(texts)
    with pytest.raises(hmmc.InputError, match="no rows in 30-40"):
        find_region("30-40", data)


def test_no_size_swamps_the_error_of_an_experiment(folder):
    sizes = "--records", 2, "--folds", 2, "--length", 30, "--iterations", 2
    call("experiment", "methylation", *sizes, "--seed", 1, "-o", "out")
    assert pd.read_csv("out/results.tsv", sep="\t")["emission_error"].between(0.01, 1).all()


def test_saving_pickling_and_a_package_keep_the_trained_values(model, records, folder):
    trained = model.train(records, iterations=2).model
    trained.save("m.xml")
    assert bundled_text("methylation").splitlines()[5] in (folder / "m.xml").read_text()
    assert numbers(hmmc.compile("m.xml")) == numbers(trained) != numbers(model)
    copy, data = pickle.loads(pickle.dumps((trained, trained.encode(records))))
    assert copy.score(data).tolist() == trained.score(records).tolist()
    call("compile", "m.xml")
    code = "from methylation import model; print(model.score([[3, 9], [1, 2]])[0])"
    printed = subprocess.check_output([sys.executable, "-c", code])
    assert float(printed) == trained.score([[3, 9], [1, 2]])[0]


def test_resuming_threads_and_dask_change_no_value(model, records, folder):
    def trained(iterations=3, **options):
        return numbers(model.train(records, iterations=iterations, tolerance=0, **options).model)

    expected = trained(threads=1)
    assert trained(threads=2) == expected
    trained(1, resume="run")
    steps = []
    assert trained(resume="run", callback=lambda step, _: steps.append(step)) == expected
    assert len(steps) == 2
    options = {
        "protocol": "tcp",  # so that the shards are pickled
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        LocalCluster(n_workers=2, processes=False, host="127.0.0.1", **options) as cluster,
        Client(cluster) as client,
    ):
        assert trained(client=client) == pytest.approx(expected, rel=1e-6)
