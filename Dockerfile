FROM python:3.11-slim

COPY pyproject.toml constraints.txt README.md LICENSE /source/
COPY housing_dagster /source/housing_dagster
COPY sql /source/sql
RUN pip install --no-cache-dir --constraint /source/constraints.txt '/source[team]' \
    && useradd --create-home --uid 1000 housing

COPY --chown=housing deploy /home/housing/deploy
USER housing
WORKDIR /home/housing/deploy
