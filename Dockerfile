# Any base with Python 3.11, its venv module and glibc will do.
ARG BASE=python:3.11-slim-bookworm

FROM ${BASE} AS build
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
WORKDIR /source
RUN python3 -m venv /opt/tranchery
COPY requirements-image.txt ./
RUN /opt/tranchery/bin/pip install --no-deps --only-binary :all: --requirement requirements-image.txt
COPY . .
RUN /opt/tranchery/bin/pip install --no-deps . \
    && /opt/tranchery/bin/pip check \
    && /opt/tranchery/bin/pip uninstall --yes pip setuptools \
    && find /opt/tranchery/lib -type d -name tests -prune -exec rm -r {} +

FROM ${BASE}
RUN useradd --uid 10001 --user-group --create-home tranchery \
    && install --directory --owner 10001 --group 10001 --mode 700 /data
COPY --from=build /opt/tranchery /opt/tranchery
ENV PATH=/opt/tranchery/bin:/usr/local/bin:/usr/bin:/bin \
    NUMBA_CACHE_DIR=/home/tranchery/numba \
    TRANCHERY_HOST=0.0.0.0 \
    TRANCHERY_PORT=8000 \
    TRANCHERY_DATA_DIR=/data
USER 10001:10001
WORKDIR /home/tranchery
# Compiles the solver, so that a start need not, even on a read-only root. Another kind of processor compiles its own.
RUN python -c "from worker.process import warm_up; warm_up()"
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=5s --start-period=120s CMD ["python", "-c", \
    "import http.client, os; c = http.client.HTTPConnection('127.0.0.1', int(os.environ['TRANCHERY_PORT'])); c.request('GET', '/readyz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["tranchery"]
CMD ["serve"]
