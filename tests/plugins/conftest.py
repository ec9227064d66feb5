import pytest

import proxops
from fsw.plugins.registry import loaded_sources, register
from ground.examples import plugin_path


@pytest.fixture
def load(tmp_path, compiled):
    """Loads an example plug-in with each `old, new` replaced, or the given source. All are unloaded afterwards."""

    def load_one(name, *changes, source=None):
        source = source or plugin_path(name).read_text(encoding="utf-8")
        for old, new in zip(changes[::2], changes[1::2], strict=True):
            assert old in source
            source = source.replace(old, new)
        (tmp_path / name).write_text(source, encoding="utf-8")
        proxops.load_plugin(tmp_path / name)
        return source

    yield load_one
    for path in loaded_sources():
        register(path, [])


@pytest.fixture
def user(operator):
    """An operator who has saved the example plug-ins."""
    for name in ("radar.py", "lqr.py"):
        operator.write(name, operator.run("examples", name).stdout)
    return operator
