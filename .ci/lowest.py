"""For `make test-lowest`. `pins` prints each dependency at its floor, and `check` uses the service on them."""

import re
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]


def pins():
    for dependency in tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]:
        name, floor = re.fullmatch(r"([^<>=]+)[>=]=([^,]+).*", dependency).groups()
        print(f"{name}=={floor}")


def check():
    import httpx

    from tranchery import Client
    from worker.examples import EXAMPLES

    tranchery = [sys.executable, "-m", "tranchery"]
    subprocess.run([*tranchery, "price", ROOT / "examples/paper.json"], check=True)
    with tempfile.TemporaryDirectory() as folder:
        command = [*tranchery, "serve", "--port", "0", "--workers", "1", "--data-dir", folder]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as service:
            try:
                ready = re.search(r"ready at (\S+)", service.stdout.readline()) or sys.exit("It did not start.")
                with Client(ready[1]) as client:
                    for kind, requests in EXAMPLES.items():
                        job = client.submit(kind, next(iter(requests.values())))
                        print(kind, client.result(job.id, timeout=300).headline())
                    client.parse_portfolio(ROOT / "examples/constituents.csv")
                for path in ("/", "/docs", "/openapi.json", "/metrics", f"/v1/jobs/{job.id}/events"):
                    httpx.get(ready[1] + path, trust_env=False, timeout=60).raise_for_status()
            finally:
                service.terminate()


if __name__ == "__main__":
    {"pins": pins, "check": check}[sys.argv[1]]()
