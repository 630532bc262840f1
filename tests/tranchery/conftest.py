import json

import pytest


@pytest.fixture
def saved(tmp_path):
    def save(content, name="request.json", encoding="utf-8"):
        text = content if isinstance(content, str) else json.dumps(content, indent=2, ensure_ascii=False)
        (tmp_path / name).write_text(text, encoding, newline="\r\n")
        return tmp_path / name

    return save
