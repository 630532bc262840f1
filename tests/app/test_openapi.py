import re
import subprocess
import sys

import pytest

from tests.harness import ROUTES, Service

CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
]


@pytest.fixture
def schema(api):
    return api.http.get("/openapi.json").json()


def operations(schema):
    return [(method, path, operation) for path, item in schema["paths"].items() for method, operation in item.items()]


def test_every_field_parameter_and_route_is_described(schema):
    fields = {
        f"{model}.{name}": field
        for model, definition in schema["components"]["schemas"].items()
        for name, field in definition.get("properties", {}).items()
    }
    assert len(fields) > 100
    for method, path, operation in operations(schema):
        fields[f"{method} {path}"] = operation
        fields |= {f"{path}?{parameter['name']}": parameter for parameter in operation.get("parameters", [])}
    assert [name for name, field in fields.items() if not field.get("description")] == []
    assert [
        name for name, field in fields.items() if name.endswith("_bp") and "basis" not in field["description"]
    ] == []


def test_every_reference_resolves(api, schema):
    referred = set(re.findall(r'"#/components/schemas/([^"]+)"', api.http.get("/openapi.json").text))
    assert referred == schema["components"]["schemas"].keys()


def test_every_route_runs_on_its_examples(api, schema):
    assert set(ROUTES.values()) <= schema["paths"].keys()
    jobs = []
    for method, path, operation in operations(schema):
        for media_type, body in operation.get("requestBody", {}).get("content", {}).items():
            examples = [example["value"] for example in body.get("examples", {}).values()]
            examples += [body["example"]] if "example" in body else []
            assert examples or "'format': 'binary'" in str(body["schema"]), path
            for example in examples:
                content = {"json": example} if media_type == "application/json" else {"content": example}
                reply = api.http.request(method, path, headers={"Content-Type": media_type}, **content)
                assert reply.is_success, reply.text
                jobs += [api.ended(reply.json()["id"])] if reply.status_code == 202 else []
    assert {(job["kind"], job["status"], job["result"]["converged"]) for job in jobs} == {
        (kind, "succeeded", True) for kind in ROUTES
    }

    for method, path, operation in sorted(operations(schema), key=lambda each: each[:2] == ("delete", "/v1/jobs/{id}")):
        if "requestBody" not in operation:
            query = {"with": jobs[0]["id"]} if path.endswith("comparison") else {}
            assert api.http.request(method, path.format(id=jobs[0]["id"]), params=query).is_success, path


def test_the_docs_page_needs_no_other_host(api):
    links = re.findall(r'(?:src|href)="([^"]+)"', api.http.get("/docs").text)
    assert len(links) >= 2
    assert all(re.match(r"/\w", link) and api.http.get(link).is_success for link in links)


def test_schemathesis_finds_no_server_error_and_no_reply_outside_the_schema(tmp_path):
    with Service(tmp_path, workers=1, max_budget=1e8) as service:
        command = [sys.executable, "-m", "schemathesis.cli", "run", f"{service.url}/openapi.json"]
        command += ["--checks", ",".join(CHECKS), "--phases", "examples,fuzzing", "--max-examples", "10"]
        command += ["--generation-deterministic", "--suppress-health-check", "all", "--request-timeout", "120"]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stdout + run.stderr
