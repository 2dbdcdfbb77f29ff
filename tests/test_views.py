import base64
import html
import io
import re
from datetime import UTC, datetime

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from oracles import chain

import gcovnb
from gcovnb._explore import METHODS
from gcovnb.views._layout import layout

NAMES = [
    "cost ($) / price ($)",
    "<img src=x onerror=alert(1)>",
    "=1+1",
    r"$\frac$",
    "_under",
]
FRAME = pd.DataFrame(chain(200, 5, 0.05), columns=NAMES)


@pytest.mark.parametrize(
    "kind", ["graph", "matrix", "path", "tuning", "convergence", "gaps"]
)
@pytest.mark.parametrize(
    "estimator",
    [None, gcovnb.SparseCovariance(), gcovnb.NodewiseLasso(radius=5)],
    ids=repr,
)
def test_every_plot_takes_and_returns_axes(kind, estimator):
    model, (figure, ax) = gcovnb.fit(FRAME, estimator=estimator), plt.subplots()
    assert model.plot(kind=kind, ax=ax) is ax and ax.has_data()
    figure.savefig(io.BytesIO())  # a name read as a formula would raise here


def test_plots_of_tables():
    ax = gcovnb.plot_gaps(FRAME)
    assert ax.images[0].get_array().sum() == FRAME.isna().sum().sum()
    table = gcovnb.bootstrap_edges(
        gcovnb.GraphicalLasso(0.1), FRAME, n_resamples=5, random_state=0
    )
    for axes in (ax, gcovnb.plot_intervals(table)):
        axes.figure.savefig(io.BytesIO())


def test_graph_shows_sign_and_strength():
    model = gcovnb.GraphicalLasso(0.2).fit(chain(200, 4) * [1, 1, 1, -1])
    positive, negative, _ = model.plot(groups=list("aabb")).collections
    assert len(negative.get_segments()) == (model.edges().weight < 0).sum() > 0
    assert np.ptp(positive.get_linewidths()) > 0
    with pytest.raises(ValueError, match="groups"):
        model.plot(groups="ab")


@pytest.mark.parametrize("p", [1, 2, 17, 200, 400])
@pytest.mark.parametrize("degree", [0, 1, 4])
def test_layout_keeps_nodes_apart(p, degree):
    i, j = np.random.default_rng(0).integers(p, size=(2, degree * p // 2))
    xy = layout(p, (i[i < j], j[i < j], np.ones((i < j).sum())))
    gaps = np.linalg.norm(xy[:, None] - xy, axis=2) + np.eye(p)
    assert np.isfinite(xy).all() and gaps.min() > 0.1 / np.sqrt(p)


def test_html_summary_escapes_names():
    with pytest.warns(UserWarning, match="left out"):
        page = gcovnb.fit(FRAME.assign(**{"<script>": 1.0}))._repr_html_()
    assert "&lt;script&gt;" in page and "<script>" not in page
    assert all(word in page for word in ("200 rows", "missing", "alpha", "certified"))


def upload(explorer, name, content):
    about = {"type": "", "size": len(content), "last_modified": datetime.now(UTC)}
    explorer.upload.value = ({"name": name, "content": memoryview(content)} | about,)


@pytest.mark.parametrize("method", METHODS)
def test_explorer_shows_and_reproduces_each_method(method, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    FRAME.to_csv("my data.csv", index=False)
    explorer = gcovnb.explore("my data.csv")
    explorer.method.value = method
    before, picture = explorer.view.positions.copy(), explorer.panel.picture.value
    explorer.view.slider.index = 3
    assert explorer.panel.error is None and explorer.panel.picture.value != picture
    assert np.array_equal(explorer.view.positions, before)
    namespace = {}
    exec(html.unescape(re.sub("<.*?>", "", explorer.code.value)), namespace)
    assert namespace["model"].edges().equals(explorer.view.model.edges())


def test_explorer_upload_download_and_errors():
    explorer = gcovnb.explore(chain(100, 3))
    upload(explorer, "bad.csv", b"a,b\n1,2\n3,oops\n5,6\n")
    assert "row 3" in explorer.message.value and not explorer.body.children
    upload(explorer, "good.csv", FRAME.to_csv(index=False).encode("utf-16"))
    assert (
        "<img" not in explorer.panel.note.value
        and "&lt;img" in explorer.panel.note.value
    )
    saved = pd.read_csv(
        io.BytesIO(
            base64.b64decode(re.search('base64,(.*?)"', explorer.download.value)[1])
        )
    )
    assert len(saved) == len(explorer.view.model.edges()) and "'=1+1" in {
        *saved.source,
        *saved.target,
    }
