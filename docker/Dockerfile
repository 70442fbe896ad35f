# Build from the repository's root: docker build --file docker/Dockerfile --tag mohoscope .
FROM python:3.11-slim-bookworm AS build
RUN pip install --no-cache-dir uv && uv venv /opt/mohoscope
WORKDIR /source
COPY . .
RUN uv pip install --python /opt/mohoscope/bin/python --no-cache --compile-bytecode \
    --constraint requirements.lock ".[production]"

FROM python:3.11-slim-bookworm
# The GDAL in rasterio's wheel links to the system's expat.
RUN apt-get update && apt-get install --yes --no-install-recommends libexpat1 && rm -r /var/lib/apt/lists \
    && useradd --uid 10001 --create-home mohoscope && install --directory --owner mohoscope /data
COPY --from=build /opt/mohoscope /opt/mohoscope
ENV PATH=/opt/mohoscope/bin:$PATH \
    MOHOSCOPE_PRODUCTION=1 \
    MOHOSCOPE_HOME=/data \
    MOHOSCOPE_BIND=0.0.0.0:8000 \
    MOHOSCOPE_PULSE=/tmp/pulse \
    NUMBA_CACHE_DIR=/data/kernels \
    OMP_NUM_THREADS=1
USER 10001
WORKDIR /data
VOLUME /data
EXPOSE 8000
CMD ["gunicorn", "--config", "python:portal.gunicorn"]
