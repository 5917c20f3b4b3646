import pytest

from fass_pyomo.io import delimited


@pytest.fixture(params=[0, 2**30], ids=["arrow", "csv"])
def either_parser(request, monkeypatch):
    monkeypatch.setattr(delimited, "FAST_PATH_BYTES", request.param)
