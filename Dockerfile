# A trueup worker. See docs/reference/brokers.md.
FROM python:3.11-slim AS build
WORKDIR /source
COPY . .
# As constraints, the pins fix versions without bringing in the demo and test packages.
RUN python -m venv /opt/trueup \
    && /opt/trueup/bin/pip install --no-cache-dir --constraint requirements.txt .

FROM python:3.11-slim
COPY --from=build /opt/trueup /opt/trueup
ENV PATH=/opt/trueup/bin:$PATH PYTHONUNBUFFERED=1
RUN useradd --uid 10001 --create-home trueup && install -d -o trueup -g trueup /data
USER 10001
WORKDIR /data
VOLUME /data
# A default, as a variable, so that `--env TRUEUP_BROKER=...` replaces it.
ENV TRUEUP_BROKER=kafka:19092
ENTRYPOINT ["trueup"]
CMD ["worker", "--data-dir", "/data"]
