# Airflow on PostgreSQL, Neo4j, and a Spark master with workers. See docs/deploying.md.
#   infra/make-env && docker compose up --build --wait
name: hinflow

x-hinflow: &hinflow
  image: hinflow:0.2.0
  pull_policy: never
  restart: unless-stopped
  # Further variables, such as AWS_ACCESS_KEY_ID, for Airflow and Spark alike.
  env_file:
    - {path: hinflow.env, required: false}
  volumes:
    # Executors write results where the gates read them, so all share the home.
    - home:/opt/hinflow/home
    - ${HINFLOW_SETTINGS:-./infra/hinflow.toml}:/opt/hinflow/home/hinflow.toml:ro
    - airflow-logs:/opt/airflow/logs
    - ${HINFLOW_DATA:-./data}:/data:ro

x-airflow: &airflow
  <<: *hinflow
  environment: &airflow-environment
    AIRFLOW__CORE__EXECUTOR: LocalExecutor
    AIRFLOW__CORE__PARALLELISM: "4"
    AIRFLOW__CORE__LOAD_EXAMPLES: "false"
    AIRFLOW__CORE__DAGS_ARE_PAUSED_AT_CREATION: "false"
    AIRFLOW__CORE__EXECUTION_API_SERVER_URL: http://airflow-api:8080/execution/
    AIRFLOW__CORE__FERNET_KEY: ${AIRFLOW_FERNET_KEY:?run infra/make-env first}
    AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_USERS: admin:admin
    AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE: /opt/hinflow/home/passwords.json
    AIRFLOW__API_AUTH__JWT_SECRET: ${AIRFLOW_JWT_SECRET:?run infra/make-env first}
    AIRFLOW__DATABASE__SQL_ALCHEMY_CONN: postgresql+psycopg2://airflow:${POSTGRES_PASSWORD:?run infra/make-env first}@postgres/airflow
    AIRFLOW_CONN_HINFLOW_NEO4J: bolt://neo4j:${NEO4J_PASSWORD:?run infra/make-env first}@neo4j:7687/neo4j
    AIRFLOW_CONN_HINFLOW_SPARK: spark://spark-master:7077
  depends_on:
    airflow-init: {condition: service_completed_successfully}
    neo4j: {condition: service_healthy}
    spark-master: {condition: service_healthy}

x-checks: &checks
  interval: 15s
  timeout: 30s
  retries: 8
  start_period: 60s

services:
  postgres:
    image: postgres:17.6
    restart: unless-stopped
    environment:
      POSTGRES_USER: airflow
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?run infra/make-env first}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      <<: *checks
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, airflow]

  neo4j:
    image: neo4j:5.26.30-community
    restart: unless-stopped
    environment:
      NEO4J_AUTH: neo4j/${NEO4J_PASSWORD:?run infra/make-env first}
      NEO4J_dbms_usage__report_enabled: "false"
      NEO4J_client_allow__telemetry: "false"
      NEO4J_server_memory_heap_max__size: ${NEO4J_HEAP:-2g}
      NEO4J_server_memory_pagecache_size: ${NEO4J_PAGE_CACHE:-2g}
    ports: ["127.0.0.1:7474:7474", "127.0.0.1:7687:7687"]
    volumes: ["neo4j:/data"]
    healthcheck:
      <<: *checks
      test: [CMD, wget, --quiet, --spider, "http://127.0.0.1:7474"]

  spark-master:
    <<: *hinflow
    entrypoint: [spark-class, org.apache.spark.deploy.master.Master, --host, spark-master]
    healthcheck:
      <<: *checks
      test: [CMD, curl, --fail, --silent, "http://spark-master:8080"]

  spark-worker:
    <<: *hinflow
    entrypoint: [spark-class, org.apache.spark.deploy.worker.Worker, "spark://spark-master:7077"]
    environment:
      SPARK_WORKER_CORES: ${SPARK_WORKER_CORES:-2}
      SPARK_WORKER_MEMORY: ${SPARK_WORKER_MEMORY:-4g}
      SPARK_WORKER_DIR: /tmp/spark-work
    deploy: {replicas: 2}
    depends_on:
      spark-master: {condition: service_healthy}
    healthcheck:
      <<: *checks
      test: [CMD, curl, --fail, --silent, "http://127.0.0.1:8081"]

  airflow-init:
    <<: *airflow
    # One service builds the image that all use: several at once would race for its tag.
    build: {context: ., dockerfile: infra/Dockerfile}
    restart: "no"
    environment:
      <<: *airflow-environment
      ADMIN_PASSWORD: ${AIRFLOW_ADMIN_PASSWORD:?run infra/make-env first}
    command:
      - bash
      - -c
      - >-
        umask 077
        && printf '{"admin": "%s"}' "$$ADMIN_PASSWORD" > /opt/hinflow/home/passwords.json
        && airflow db migrate
    depends_on:
      postgres: {condition: service_healthy}

  airflow-api:
    <<: *airflow
    command: [api-server]
    ports: ["127.0.0.1:8080:8080"]
    healthcheck:
      <<: *checks
      test: [CMD, curl, --fail, --silent, "http://127.0.0.1:8080/api/v2/version"]

  airflow-scheduler:
    <<: *airflow
    command: [scheduler, --skip-serve-logs]
    healthcheck:
      <<: *checks
      test: [CMD, airflow, jobs, check, --job-type, SchedulerJob, --local]

  airflow-dag-processor:
    <<: *airflow
    command: [dag-processor]
    healthcheck:
      <<: *checks
      test: [CMD, airflow, jobs, check, --job-type, DagProcessorJob, --local]

volumes:
  airflow-logs:
  home:
  neo4j:
  postgres:
