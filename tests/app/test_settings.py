import pytest

from app.settings import Settings
from worker.settings import CannotRun


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("API_KEYS", "sesame", "Entry 1 should be name:key"),
        ("API_KEYS", "ann:sesame,bob:", "Entry 2 should be name:key"),
        ("API_KEYS", " ", "Entry 1 should be name:key"),
        ("API_KEYS", "ann:sesame,bob:sesame", "Entry 2 repeats"),
        ("REDIS_URL", "http://:sesame@127.0.0.1", "should be redis://"),
        ("REDIS_URL", "redis://:open/sesame@127.0.0.1", "percent-encoded"),
        ("RETENTION_SECONDS", "nan", "finite"),
        ("MAX_BACKLOG", "0", "greater than or equal to 1"),
    ],
)
def test_a_bad_setting_is_named_and_not_echoed(monkeypatch, name, value, cause):
    monkeypatch.setenv(f"TRANCHERY_{name}", value)
    with pytest.raises(CannotRun, match=f"^TRANCHERY_{name}: .*{cause}") as refusal:
        Settings.load()
    assert "sesame" not in str(refusal.value)


def test_options_override_variables_and_are_named_as_typed(monkeypatch):
    monkeypatch.setenv("TRANCHERY_PORT", "1234")
    assert (Settings.load().port, Settings.load(port=0).port) == (1234, 0)
    with pytest.raises(CannotRun, match=r"^--port: "):
        Settings.load(port=70_000)


def test_a_name_may_have_two_keys_and_a_key_a_colon(monkeypatch):
    monkeypatch.setenv("TRANCHERY_API_KEYS", "ann:old-sesame, ann:new:sesame,")
    settings = Settings.load()
    keys = [(name, key.get_secret_value()) for name, key in settings.api_keys]
    assert keys == [("ann", "old-sesame"), ("ann", "new:sesame")]
    assert "sesame" not in repr(settings)
