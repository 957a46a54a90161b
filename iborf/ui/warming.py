"""Compiling every kernel that the app will need, by using each preset once."""

import iborf
from iborf.progress import Progress, silent


def warm_up(progress: Progress = silent) -> None:
    """The default preset comes first, as it is the likeliest to be waited for."""
    data = iborf.load("vitals")[::5]
    train, test = data.split()
    for preset in ("paper", "extended", "compact"):
        model = iborf.IBORFClassifier(preset, max_patterns=2, n_jobs=1)
        iborf.audit(model.fit(train, progress=progress), data)
        progress(0.0, "Compiling")
        explainer = iborf.Explainer(model)
        iborf.figures.local(explainer.explain(test[0]))
        iborf.figures.findings(explainer, test, 2)


if __name__ == "__main__":
    warm_up()
