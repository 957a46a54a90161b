"""Below the Model page's scores: presets compared, and evidence on the explanations."""

from dataclasses import replace

import pandas as pd
import streamlit as st

from iborf import figures
from iborf.explain.card import has_card
from iborf.explain.explainer import background_of
from iborf.explain.ranking import RankedPattern
from iborf.figures.score_figures import comparison_of
from iborf.model.presets import PRESETS
from iborf.progress import Progress
from iborf.ui.shell import Page
from iborf.ui.state.overview import USUAL_PATTERNS
from iborf.ui.state.results import Fit, fit_key
from iborf.ui.widgets import export, snippets
from iborf.ui.widgets.choosing import clicked_row


def presets_compared(page: Page, fit: Fit) -> None:
    if fit.evaluation.answers is None:
        return
    st.header("Which preset suits this data?")
    rivals = {name: replace(fit.settings, preset=name) for name in PRESETS}
    asked = st.session_state.setdefault("compared", set())
    subject = fit_key(fit.source, rivals["paper"])
    started = all(page.browser.asked_for(fit_key(fit.source, s)) for s in rivals.values())
    if subject not in asked and not started:
        st.markdown("Fit every preset, and score them on the same series.")
        st.button(
            "Compare the presets",
            icon=":material/leaderboard:",
            on_click=asked.add,
            args=(subject,),
        )
        return
    # The scores outlive the fits, which may not all fit in memory together.
    known = st.session_state.setdefault("preset_scores", {}).setdefault(subject, {})
    known[fit.settings.preset] = fit.evaluation.answers
    for name, settings in rivals.items():
        if name not in known and (rival := page.fit_with(settings, name)):
            known[name] = rival.evaluation.answers
    done = {name: known[name] for name in rivals if name in known}
    code = [*snippets.fitting(fit), "models = {"]
    for name in done:
        made = f"{snippets.new_model(fit, rivals[name])}.fit(train)"
        made = snippets.cross_validating(fit, rivals[name]) if fit.unseen is None else made
        code.append(f"    {PRESETS[name].title!r}: {made},")
    code += ["}", f"figures.model_comparison(models{'' if fit.unseen is None else ', test'})"]
    by_title = {PRESETS[name].title: answers for name, answers in done.items()}
    figure = comparison_of(by_title, fit.data, fit.evaluation.scored)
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
        st.caption("The best of several scores on the same series is slightly optimistic.")


def evidence(page: Page, fit: Fit) -> None:
    if not len(fit.evaluation.state.patterns):
        return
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

    def measure(progress: Progress) -> pd.DataFrame:
        series = fit.data if fit.unseen is None else fit.unseen
        return fit.explainer.faithfulness(series, progress=progress)

    curve = page.compute(key, "fit", measure, "Measuring faithfulness", "faithfulness")
    if curve is not None:
        series = "data" if fit.unseen is None else "test"
        last = f"figures.faithfulness(explainer.faithfulness({series}))"
        name = (fit.data.name, "faithfulness")
        export.show(
            figures.faithfulness(curve), "faithfulness", name, [*snippets.fitting(fit), last]
        )
    if has_card(background_of(fit.explainer)):  # The card gives each line's stability.
        return
    if ranked := stability(page, fit, USUAL_PATTERNS, None):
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
            f"The share of 20 bootstrap refits whose own top {USUAL_PATTERNS} has the pattern or "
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
