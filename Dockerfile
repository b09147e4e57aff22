FROM python:3.11-slim AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/carleman \
    && /opt/carleman/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim
RUN useradd --uid 10001 --create-home carleman
COPY --from=build /opt/carleman /opt/carleman
ENV PATH=/opt/carleman/bin:$PATH \
    CARLEMAN_DATA_DIR=/home/carleman/data \
    NUMBA_CACHE_DIR=/home/carleman/kernels
USER 10001
WORKDIR /home/carleman
# Compile the 1D kernels now, so that a new container does not have to.
RUN mkdir data && python -c "from worker.solving import warm_up; warm_up()"
EXPOSE 8000
# This refuses to start until an access key exists.
CMD ["carleman", "serve", "--host", "0.0.0.0"]
