"""Fills numba's cache, by using every preset once."""

import iborf

if __name__ == "__main__":
    train, test = iborf.load("vitals")[::5].split()
    for preset in ("paper", "extended", "compact"):
        explainer = iborf.Explainer(iborf.IBORFClassifier(preset, max_patterns=2).fit(train))
        iborf.figures.local(explainer.explain(test[0]))
        explainer.findings(test)
