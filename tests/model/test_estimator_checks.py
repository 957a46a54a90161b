"""scikit-learn's own checks of an estimator."""

import pytest
from sklearn.utils.estimator_checks import parametrize_with_checks

import iborf

ANY_LENGTH = "The columns of an array are times, and series may be of any length."
OWN_WORDS = "It is refused, with a message in this field's words rather than scikit-learn's."
DO_NOT_APPLY = {
    **dict.fromkeys(
        [
            "check_n_features_in",
            "check_n_features_in_after_fitting",
            "check_classifiers_train",
            "check_regressors_train",
            "check_transformer_general",
            "check_fit2d_predict1d",
        ],
        ANY_LENGTH,
    ),
    **dict.fromkeys(
        [
            "check_complex_data",
            "check_dtype_object",
            "check_estimators_empty_data_messages",
            "check_fit2d_1feature",
            "check_fit2d_1sample",
            "check_requires_y_none",
        ],
        OWN_WORDS,
    ),
    "check_supervised_y_2d": "A column of labels is refused, not flattened with a warning.",
    "check_sample_weight_equivalence_on_sparse_data": "A sparse matrix cannot tell 0 from a gap.",
    "check_sample_weight_equivalence_on_dense_data": (
        "The penalty is chosen by leaving one series out, and a repeated series leaves its twin in."
    ),
}
TINY = {"windows": [2], "word_lengths": [2], "n_jobs": 1}


@pytest.mark.filterwarnings("ignore")
@parametrize_with_checks(
    [iborf.IBORF(**TINY), iborf.IBORFClassifier(**TINY), iborf.IBORFRegressor(**TINY)],
    expected_failed_checks=lambda _: DO_NOT_APPLY,
)
def test_the_checks_that_apply(estimator, check):
    check(estimator)
