"""What the commands return, and how it shows and saves itself."""

import pickle
import xml.etree.ElementTree as ET

import hippo_optim as hippo
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest

RING = {"agents": 4, "graph": "ring", "l1": 1}
MARKUP = "<b>$x$ & \x1b[31m"


def test_the_trace_ends_at_the_result(data):
    result = hippo.run(*data, **RING)
    assert isinstance(result.trace, pl.DataFrame)
    first, last = result.trace.row(0, named=True), result.trace.row(-1, named=True)
    assert (first["round"], first["relative_loss"]) == (0, 1)
    assert (last["round"], last["floats_sent"]) == (result.rounds, result.costs["floats_sent"])


def test_the_settings_repeat_the_run(csv):
    result = hippo.run(csv, newton=0.5, activation="fraction:0.5", **RING)
    assert hippo.run(**result.settings).x.tolist() == result.x.tolist()


def test_a_saved_run_is_not_replaced_by_one_on_other_data(data, tmp_path):
    X, y = data
    for _ in range(2):
        hippo.run(X, y, out=tmp_path, **RING)
    saved = (tmp_path / "result.json").read_bytes()
    with pytest.raises(ValueError, match="other"):
        hippo.run(X, 2 * y, out=tmp_path, **RING)
    assert (tmp_path / "result.json").read_bytes() == saved


def test_the_certificates_matrices_prove_its_rate(data):
    certificate = hippo.rate(*data, activation="fraction:0.5", time_limit=600, **RING).certified
    c = certificate.matrices
    P, together = c["lyapunov"], c["together"]
    M = np.pad(certificate.decay / 2 * P, (0, c["inputs"]))
    for i, part in enumerate(c["parts"]):
        PD = P[:, part["rows"]] @ part["change"]
        M[: len(P), part["columns"]] += together[i, i] * PD
        for j, other in enumerate(c["parts"]):
            M[np.ix_(other["columns"], part["columns"])] += together[i, j] / 2 * other["change"].T @ PD[other["rows"]]
    for sector in c["sectors"]:
        M[np.ix_(sector["columns"], sector["columns"])] += sector["multiplier"] * sector["left"].T @ sector["right"]
    assert np.linalg.eigvalsh(M + M.T).max() < 0 < np.linalg.eigvalsh(P).min()


def test_a_certificate_that_cannot_be_saved_warns(data, tmp_path):
    with pytest.warns(hippo.HippoWarning, match="no certificate to save"):
        rates = hippo.rate(*data, method="nids", certificate=tmp_path / "certificate.json", **RING)
    assert rates.certified is None
    assert any(note.startswith("certified: ") for note in rates.notes)


def test_rates_need_no_data():
    rates = hippo.rate(graph=nx.cycle_graph(6), strong_convexity=1, smoothness=3, newton=0, optimise=True)
    assert rates.sigma_min_plus > 0
    assert rates.certified.decay > rates.optimised.decay >= rates.proved.decay > 0


def test_results_survive_pickling(data):
    result, rates = hippo.run(*data, **RING), hippo.rate(*data, time_limit=600, **RING)
    assert pickle.loads(pickle.dumps(result)).trace.equals(result.trace)
    copy = pickle.loads(pickle.dumps(rates))
    assert np.array_equal(copy.certified.matrices["lyapunov"], rates.certified.matrices["lyapunov"])


def test_a_study_survives_pickling(data):
    frame = pd.DataFrame(data[0]).assign(t=data[1])
    results = hippo.sweep({"data": (frame, "t"), "seeds": 2, **RING}).analysed(tol=1e-3)
    assert pickle.loads(pickle.dumps(results)).cost_to_reach().equals(results.cost_to_reach())


def test_a_study_equals_its_file(data, csv, command, tmp_path):
    (tmp_path / "study.toml").write_text(
        "data = 'rows.csv'\nagents = 4\ngraph = 'ring'\nl1 = 1\nseeds = 3\ngrid.newton = [0.5, 1]"
    )
    command("sweep", tmp_path / "study.toml", "--out", tmp_path / "file")
    expected = hippo.Results.open(tmp_path / "file")
    study = {"data": data, **RING, "graph": nx.cycle_graph(4), "seeds": 3, "grid": {"newton": [0.5, 1]}}
    results = hippo.sweep(study, out=tmp_path / "dict")
    assert results.traces.equals(expected.traces)
    assert results.cost_to_reach("floats-sent").equals(expected.cost_to_reach("floats_sent"))
    assert hippo.sweep(tmp_path / "study.toml").traces.equals(expected.traces)
    assert (results.analysed(tol=1e-3).cost_to_reach()["median"] < results.cost_to_reach()["median"]).all()
    # The command line reports on a folder from Python, whose data it never sees.
    command("report", tmp_path / "dict")
    assert results.report(tmp_path / "again").read_text() == (tmp_path / "dict/report.html").read_text()


def test_a_grid_of_graphs_has_their_names(data):
    graphs = {"line": nx.path_graph(4), "all": nx.complete_graph(4)}
    results = hippo.sweep({"data": data, "seeds": 1, "grid": {"graph": graphs}}, no_predict=True)
    assert results.runs["graph"].to_list() == ["<line>", "<all>"]
    assert results.runs["rounds"].to_list() == [hippo.run(*data, graph=graph).rounds for graph in graphs.values()]


def test_a_studys_folder_refuses_other_data(data, tmp_path):
    X, y = data
    hippo.sweep({"data": (X, y), "seeds": 1, **RING}, out=tmp_path)
    with pytest.raises(ValueError, match="data"):
        hippo.sweep({"data": (X, 2 * y), "seeds": 1, **RING}, out=tmp_path)


def test_a_users_text_stays_text(data):
    X, y = data
    result = hippo.run(pd.DataFrame(X, columns=[MARKUP, "b", "c", "d"]), y, **RING)
    results = hippo.sweep({"data": data, "seeds": 1, "variant": [{"label": MARKUP}], **RING})
    for shown in (result, results):
        assert "&lt;b&gt;$x$ &amp;" in shown._repr_html_()
        assert "<b>" not in shown._repr_html_()
        assert "<img" in shown._repr_html_()
        assert "<b>$x$ &" in repr(shown)
        assert "\x1b" not in repr(shown)
    assert any("<b>$x$ &" in text for text in ET.fromstring(results.figure().svg).itertext())


def test_rates_and_findings_show_as_tables(data):
    rates = hippo.rate(*data, time_limit=600, **RING)
    assert f">{rates.certified.rounds:g}</td>" in rates._repr_html_()
    assert ">lemma-1</td>" in hippo.verify(*data, steps=5, **RING)._repr_html_()


def test_a_figure_is_saved_by_its_ending(data, tmp_path):
    figure = hippo.run(*data, **RING).figure()
    figure.save(tmp_path / "run.png")
    figure.save(tmp_path / "run.svg")
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")
    assert ET.parse(tmp_path / "run.svg").getroot().tag.endswith("svg")
    with pytest.raises(ValueError, match="svg or .png"):
        figure.save(tmp_path / "run.pdf")
