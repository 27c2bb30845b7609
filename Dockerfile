# One image for a GPU (--gpus all) and for the CPU alone. docs/gpu.md shows how to run it.
FROM python:3.11-slim-bookworm AS build
# Debian keeps only the current version of a package, so a pinned one would stop building.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends g++ \
    && rm -rf /var/lib/apt/lists/*
WORKDIR /source
COPY . .
# The image may run on any processor, and has no compiler.
RUN python -m venv /opt/quantab \
    && QUANTAB_BUILD=all /opt/quantab/bin/pip install --no-cache-dir ".[cuda12,dask,plot,spss]" \
    && /opt/quantab/bin/quantab generate student_t --n 4 --backend native --out /tmp/check

FROM python:3.11-slim-bookworm
COPY --from=build /opt/quantab /opt/quantab
# Any --user may write to /cache, and a volume there keeps compiled kernels between runs.
ENV PATH=/opt/quantab/bin:$PATH \
    NVIDIA_DRIVER_CAPABILITIES=compute,utility \
    CUPY_CACHE_DIR=/cache/cupy \
    QUANTAB_CACHE=/cache/quantab \
    HOME=/tmp
RUN useradd --uid 1000 quantab \
    && install --directory --owner quantab /data \
    && install --directory --mode 1777 /cache
USER 1000
WORKDIR /data
ENTRYPOINT ["quantab"]
CMD ["--help"]
