"""The parts of the Model page: scores, presets compared, and evidence on the explanations."""

from dataclasses import replace
from functools import partial

import pandas as pd
import streamlit as st

from iborf import figures
from iborf.explain.ranking import RankedPattern
from iborf.figures.global_figures import rhythm_caveat
from iborf.figures.score_figures import comparison_of, confusion_of
from iborf.model.classifier import state_of
from iborf.model.presets import PRESETS
from iborf.progress import Progress
from iborf.ui.shell import Page, link
from iborf.ui.state.results import Fit, fit_key
from iborf.ui.widgets import export, snippets
from iborf.ui.widgets.choosing import clicked_row, no_filters
from iborf.ui.widgets.text import plain

STABLE_PATTERNS = 5


def scores(page: Page, fit: Fit) -> None:
    evaluation = fit.evaluation
    own, baseline = evaluation.scores, evaluation.baseline
    if own and baseline:
        majority = plain(
            f"Always answering {evaluation.majority_class}, the commonest training class."
        )
        rows = zip(("Macro-F1", "Accuracy"), ("macro_f1", "accuracy"), own.intervals(), strict=True)
        columns = iter(st.columns(4))
        for title, name, (low, high) in rows:
            interval = f"95% bootstrap interval: {low:.3f} to {high:.3f}."
            next(columns).metric(title, f"{getattr(own, name):.3f}", help=interval, border=True)
            next(columns).metric(
                f"Majority-class {title[0].lower()}{title[1:]}",
                f"{getattr(baseline, name):.3f}",
                help=majority,
                border=True,
            )
    model = evaluation.model
    st.caption(
        f"{len(state_of(model).training):,} training and {evaluation.is_test.sum():,} test series"
        + (f" (split: {fit.split}); " if fit.split else "; ")
        + f"{model.transformer_.n_patterns_:,} patterns; ridge α = {model.alpha_:.3g}."
    )
    for caveat in [*evaluation.caveats, *rhythm_caveat(fit.explainer)]:
        st.warning(plain(caveat), icon=":material/warning:")
    if own is None:
        link("predict", "Score or predict new data")
        return
    share = partial(
        st.column_config.ProgressColumn, format="%.3f", min_value=0, max_value=1, color="violet"
    )
    by_class = {name: share() for name in ("precision", "recall", "F1")}
    st.dataframe(
        own.table(),
        hide_index=True,
        column_config=by_class,
        height="content" if len(own.classes) <= 20 else "auto",
    )
    st.caption("Click a cell of the matrix to list its series.")
    code = [*snippets.fitting(fit), "figures.confusion(model, test)"]
    cell = export.show(
        confusion_of(own, model), "confusion", (fit.data.name, "confusion"), code, True
    )
    if cell:
        true, predicted = (own.classes[int(number)] for number in cell.split(","))
        page.view.go(
            "find", **no_filters() | {"true": true, "predicted": predicted, "split": "test"}
        )


def presets_compared(page: Page, fit: Fit) -> None:
    if fit.evaluation.scores is None:
        return
    st.header("Which preset suits this data?")
    rivals = {name: replace(fit.settings, preset=name) for name in PRESETS}
    asked = st.session_state.setdefault("compared", set())
    subject = fit_key(fit.source, rivals["paper"])
    started = all(page.browser.asked_for(fit_key(fit.source, s)) for s in rivals.values())
    if subject not in asked and not started:
        st.markdown("Fit plain BORF, the paper's model and the extended one on the same split.")
        st.button(
            "Compare the presets",
            icon=":material/leaderboard:",
            on_click=asked.add,
            args=(subject,),
        )
        return
    # The scores outlive the fits, of which three may not fit in memory together.
    known = st.session_state.setdefault("preset_scores", {}).setdefault(subject, {})
    known[fit.settings.preset] = fit.evaluation.scores
    for name, settings in rivals.items():
        if name not in known and (rival := page.fit_with(settings, name)):
            known[name] = rival.evaluation.scores
    done = {name: known[name] for name in rivals if name in known}
    calls = {
        PRESETS[n].title: snippets.call("iborf.IBORFClassifier", **rivals[n].model_arguments())
        for n in done
    }
    code = [*snippets.fitting(fit), "models = {"]
    code += [f"    {title!r}: {call}.fit(train)," for title, call in calls.items()]
    code += ["}", "figures.model_comparison(models, test)"]
    figure = comparison_of({PRESETS[name].title: s for name, s in done.items()}, fit.data)
    export.show(figure, "presets", (fit.data.name, "presets"), code)
    with st.container(horizontal=True, vertical_alignment="center"):
        for name in done:
            in_use = name == fit.settings.preset
            st.button(
                f"{'Using' if in_use else 'Use'} {PRESETS[name].title}",
                disabled=in_use,
                on_click=page.view.use_settings,
                args=(rivals[name],),
            )
        st.caption("The best of three scores on one test set is slightly optimistic.")


def evidence(page: Page, fit: Fit) -> None:
    st.header("Do the explanations hold?")
    key = ("faithfulness", fit.key)
    if not page.browser.asked_for(key):
        st.markdown(
            "Test whether the score falls when salient stretches are removed, and whether the top "
            "patterns stay on top when the model is refitted on resampled series."
        )
        if not st.button("Check the explanations", icon=":material/fact_check:"):
            return
        page.browser.retry(key)
    is_test = fit.evaluation.is_test

    def measure(progress: Progress) -> pd.DataFrame:
        series = fit.data[is_test] if is_test.any() else fit.data
        return fit.explainer.faithfulness(series, progress=progress)

    curve = page.compute(key, "fit", measure, "Measuring faithfulness", "faithfulness")
    if curve is not None:
        last = (
            f"figures.faithfulness(explainer.faithfulness({'test' if is_test.any() else 'data'}))"
        )
        name = (fit.data.name, "faithfulness")
        export.show(
            figures.faithfulness(curve), "faithfulness", name, [*snippets.fitting(fit), last]
        )
    if ranked := stability(page, fit, STABLE_PATTERNS, None):
        names = [fit.explainer.occurrences(item.pattern).name for item in ranked]
        table = pd.DataFrame(
            {"top pattern": names, "stays on top": [item.stability for item in ranked]}
        )
        bar = st.column_config.ProgressColumn(
            format="percent", min_value=0, max_value=1, color="violet", width=110
        )
        row = clicked_row(
            table,
            "stability",
            column_config={
                "top pattern": st.column_config.TextColumn(width=740),
                "stays on top": bar,
            },
        )
        st.caption(
            f"The share of 20 bootstrap refits whose own top {STABLE_PATTERNS} has the pattern or "
            "a near-copy of it. Click one to open it."
        )
        if row is not None:
            page.view.go("global", pattern=str(ranked[row].pattern.column), scope="")


def stability_key(fit: Fit, n: int, target: str | None) -> tuple[object, ...]:
    return "stability", fit.key, n, target


def stability(page: Page, fit: Fit, n: int, target: str | None) -> list[RankedPattern] | None:
    def measure(progress: Progress) -> list[RankedPattern]:
        return fit.explainer.stability(n, target, grouped=True, progress=progress)

    key = stability_key(fit, n, target)
    return page.compute(key, "fit", measure, "Measuring stability", "stability")
