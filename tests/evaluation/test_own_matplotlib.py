"""Figures and frames are the same under any Matplotlib settings, and no glyph goes missing in silence."""

import io
import warnings

import gymnasium
import matplotlib
import pytest
from matplotlib.text import Text

from noma_agents import evaluate
from noma_agents.evaluation import style

TINY = {"n_users": 4, "n_subcarriers": 3, "episode_slots": 3}
OWN = {
    "text.usetex": True,
    "text.parse_math": False,
    "text.color": "red",
    "font.size": 30,
    "font.weight": "bold",
    "axes.facecolor": "black",
    "axes.prop_cycle": matplotlib.cycler(color=["pink"]),
    "axes.xmargin": 0.4,
    "figure.autolayout": True,
    "figure.constrained_layout.h_pad": 0.5,
    "figure.facecolor": "yellow",
    "image.cmap": "jet",
    "image.origin": "lower",
    "savefig.bbox": "tight",
    "savefig.transparent": True,
    "xtick.direction": "in",
    "pdf.use14corefonts": True,
}


@pytest.mark.slow
@pytest.mark.parametrize("sweep", [None, {"total_power": [1, 2]}], ids=["comparison", "sweep"])
def test_a_report_is_the_same_under_any_settings(sweep, tmp_path, monkeypatch):
    def figures(name):
        evaluate({"$1": "greedy"}, keywords=TINY, episodes=2, sweep=sweep, out=tmp_path / name)
        return {path.name: path.read_bytes() for path in (tmp_path / name).glob("*.p[nd][gf]")}

    monkeypatch.setenv("SOURCE_DATE_EPOCH", "0")  # a PDF holds its date
    usual = figures("usual")
    with matplotlib.rc_context(OWN):
        before = dict(dict.items(matplotlib.rcParams))
        assert len(usual) == 4 and figures("own") == usual
        assert dict(dict.items(matplotlib.rcParams)) == before


@pytest.mark.parametrize("env_id", ["NomaWSR-v0", "NomaNetwork-v0"])
def test_a_frame_is_the_same_under_any_settings(env_id):
    def frame():
        env = gymnasium.make(env_id, render_mode="rgb_array", **TINY)
        env.reset(seed=0)
        return env.render()

    usual = frame()
    with matplotlib.rc_context(OWN):
        assert (frame() == usual).all()


def labelled(label):
    with style.styled():
        figure = style.column_figure(1.0)
        figure.subplots().set_yticks([0.5], [label])
    return figure


def test_a_label_gets_an_installed_font_that_has_its_glyphs():
    label = "\N{APL FUNCTIONAL SYMBOL QUAD EQUAL}"  # of Matplotlib's own fonts, DejaVu Sans Mono has it
    figure = labelled(label)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "No font|Glyph")
        figure.savefig(io.BytesIO(), format="pdf")
        (text,) = {text for text in figure.findobj(Text) if text.get_text() == label and text.get_visible()}
        assert len(text.get_fontfamily()) == 3
        text.get_window_extent()  # here Matplotlib itself would warn


def test_a_label_that_no_font_can_show_gets_one_warning(tmp_path, monkeypatch):
    manager = matplotlib.font_manager.fontManager
    shipped = [font for font in manager.ttflist if font.fname.startswith(matplotlib.get_data_path())]
    monkeypatch.setattr(manager, "ttflist", shipped)
    with pytest.warns(UserWarning) as caught:
        style.save_both(labelled("my 方法"), tmp_path, "figure")
    (message,) = [str(each.message) for each in caught if each.category is UserWarning]
    assert "'方法'" in message and "'my 方法'" in message
