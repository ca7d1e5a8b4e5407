import gc

import pytest

from world_server.serving.garbage import fewer_collections


@pytest.mark.parametrize(("own", "meanwhile"), [(700, 100_000), (0, 0), (10**6, 10**6)])
def test_the_callers_setting_comes_back_after_an_error_too(own, meanwhile, request):
    before = gc.get_threshold()
    request.addfinalizer(lambda: gc.set_threshold(*before))
    gc.set_threshold(own)
    with pytest.raises(KeyError, match=f"^{meanwhile}$"), fewer_collections():
        raise KeyError(gc.get_threshold()[0])
    assert gc.get_threshold() == (own, *before[1:])
