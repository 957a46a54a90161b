"""The choices that can be made from any page."""

import streamlit as st

from iborf.ui.state.polling import show_value
from iborf.ui.state.results import CLASS, NUMBER, Fit
from iborf.ui.state.view import View


def choose_kind(view: View) -> None:
    st.selectbox(
        "Predict",
        (CLASS, NUMBER),
        format_func="A {}".format,
        key="kind",
        help="As classes, the labels have no order: 3 is as far from 4 as from 20.",
        on_change=show_value("kind", NUMBER if view["predict"] == NUMBER else CLASS, view.use_kind),
    )


def offer_number(view: View, n_classes: int) -> None:
    with st.container(horizontal=True, vertical_alignment="center", key="number_offer"):
        st.markdown(
            f":violet[:material/lightbulb:] The labels are {n_classes:,} different numbers, now "
            "taken as classes.",
            width="content",
        )
        st.button("Predict a number", on_click=view.use_kind, args=(NUMBER,))
        st.button("Keep the classes", type="tertiary", on_click=view.use_kind, args=(CLASS,))


def choose_interest(view: View, fit: Fit, interest: str) -> None:
    # The key follows the names, since a box keeps the text that it last showed.
    key = f"interest_{hash(fit.key)}"
    st.selectbox(
        "Class of interest",
        fit.classes,
        format_func=fit.data.names.of_class,
        key=key,
        help="Red counts for this class on every page, and probabilities are of it.",
        on_change=show_value(
            key, interest, lambda label: view.update(interest=label, threshold="")
        ),
    )
