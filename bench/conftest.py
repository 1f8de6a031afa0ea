from tests.conftest import _own_cache, shared_data  # noqa: F401
