FROM python:3.11-slim AS build
COPY . /source
RUN python -m venv /opt/flexop \
    && /opt/flexop/bin/pip install --no-cache-dir --constraint /source/constraints.txt /source

FROM python:3.11-slim
RUN useradd --uid 10001 --create-home flexop && install --directory --owner flexop --mode 700 /data
COPY --from=build /opt/flexop /opt/flexop
ENV PATH=/opt/flexop/bin:$PATH FLEXOP_DATA_DIR=/data PYTHONUNBUFFERED=1
USER 10001
WORKDIR /data
VOLUME /data
EXPOSE 8000
ENTRYPOINT ["flexop"]
CMD ["serve", "--host", "0.0.0.0"]
