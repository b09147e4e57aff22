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
    NUMBA_CACHE_DIR=/var/cache/carleman
# Compile the kernels now, so that a new container does not have to. Numba reads only a cache that
# it may write to, and `docker run --user` can name any user.
RUN python -m worker.precompile \
    && chmod -R a+rwX "$NUMBA_CACHE_DIR" \
    && chmod a+rx /home/carleman
USER 10001
WORKDIR /home/carleman
RUN mkdir data
EXPOSE 8000
# This refuses to start until an access key exists.
CMD ["carleman", "serve", "--host", "0.0.0.0"]
