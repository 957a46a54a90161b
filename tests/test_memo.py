from iborf.memo import Memo


def test_a_result_is_made_once_until_newer_ones_push_it_out():
    memo, made = Memo(most=2), []
    for key in "aabaca":
        assert memo.get_or_make(key, lambda key=key: made.append(key) or key.upper()) == key.upper()
    assert made == list("abca")
