# One image for Airflow and for Spark: executors run hinflow's kernels, so they need the same Python.
FROM apache/airflow:slim-3.3.2-python3.11

USER root
RUN apt-get update \
    && apt-get install --yes --no-install-recommends libgomp1 openjdk-17-jre-headless procps \
    && rm -rf /var/lib/apt/lists/* \
    && install --directory --owner airflow --group root --mode 775 /opt/hinflow /opt/hinflow/home /opt/hinflow/cache

USER airflow
ENV HINFLOW_HOME=/opt/hinflow/home HINFLOW_CACHE=/opt/hinflow/cache GX_ANALYTICS_ENABLED=false
COPY --chown=airflow:root . /tmp/hinflow
RUN pip install --no-cache-dir --constraint /tmp/hinflow/constraints.txt "/tmp/hinflow[postgres]" \
    && rm -rf /tmp/hinflow \
    && hinflow deploy /opt/airflow \
    && python -c "from hinflow.base.jvm.maven import jars; jars('graphframes'); jars('neo4j')"
