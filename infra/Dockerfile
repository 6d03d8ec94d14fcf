# One image for Airflow, Spark and the command line, so that all have the same code.
FROM python:3.11-slim-bookworm

RUN apt-get update \
    && apt-get install -y --no-install-recommends openjdk-17-jre-headless procps \
    && rm -rf /var/lib/apt/lists/*

WORKDIR /opt/solvencia
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY jobs jobs
COPY schemas schemas
COPY quality quality
COPY dags dags
RUN pip install --no-cache-dir -c constraints.txt ".[airflow,postgres]"

RUN useradd --create-home solvencia && install -d -o solvencia /data
USER solvencia
WORKDIR /data
