# From the top of the checkout: docker build --file deploy/Dockerfile --tag ionowatch .
FROM debian:trixie-slim AS build
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates python3-venv \
    && python3 -m venv /opt/ionowatch
COPY requirements.txt /src/
RUN /opt/ionowatch/bin/pip install --no-cache-dir --no-deps --no-compile \
        --requirement /src/requirements.txt \
    && /opt/ionowatch/bin/python -m compileall -q -x /tests/ /opt/ionowatch/lib
COPY . /src
RUN /opt/ionowatch/bin/pip install --no-cache-dir --no-deps /src

FROM debian:trixie-slim
# The database and broker are here so that one container can be a whole portal. Debian would also
# make a database cluster, which nothing would use.
RUN mkdir /etc/postgresql-common \
    && echo "create_main_cluster = false" >/etc/postgresql-common/createcluster.conf \
    && apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
        ca-certificates gdal-bin postgresql postgresql-postgis python3 rtklib tini valkey-server \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 1000 --create-home ionowatch \
    && install --directory --owner ionowatch --mode 700 /data
COPY --from=build /opt/ionowatch /opt/ionowatch
ENV PATH=/opt/ionowatch/bin:$PATH IONOWATCH_DATA_DIR=/data IONOWATCH_HOST=0.0.0.0
USER ionowatch
VOLUME /data
EXPOSE 8000
ENTRYPOINT ["tini", "--", "ionowatch"]
CMD ["serve"]
