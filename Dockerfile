# One image for the world, the robots and the viewer. docs/containers.md describes its use.
ARG BASE_IMAGE=python:3.11-slim-bookworm

FROM ${BASE_IMAGE} AS source
RUN python -m venv /build
WORKDIR /source
COPY . .
RUN python docker/requirements.py >requirements.txt \
    && /build/bin/pip wheel --quiet --no-deps --wheel-dir /wheel .

FROM ${BASE_IMAGE}
ENV PATH=/opt/swarm/bin:$PATH PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1 PYTHONUNBUFFERED=1 PYTHONSAFEPATH=1 \
    PYTHONHASHSEED=0 NUMBA_CACHE_DIR=/var/cache/numba MPLCONFIGDIR=/tmp/matplotlib

# The dependencies are a layer of their own, which a change to the code leaves alone.
COPY --from=source /source/requirements.txt /source/constraints.txt /opt/
RUN python -m venv /opt/swarm \
    && pip install --quiet --requirement /opt/requirements.txt --constraint /opt/constraints.txt \
    && find /opt/swarm -type d -name tests -prune -exec rm -r {} + \
    && echo 'robot:x:10001:10001::/tmp:/usr/sbin/nologin' >>/etc/passwd

# The shipped scenarios get a path of their own, which docker-compose.yml hides from robots.
# The kernels' cache stays writable, as another processor needs its own.
COPY --from=source /wheel /opt/wheel
COPY docker/compile_kernels.py /opt/
RUN pip install --quiet --no-deps --no-compile /opt/wheel/*.whl && rm -r /opt/wheel \
    && cd /opt/swarm/lib/python*/site-packages \
    && mv world_server/shipped /opt/scenarios && ln -s /opt/scenarios world_server/shipped \
    && python -m compileall -q swarm robot_proc world_server swarm_lab \
    && python /opt/compile_kernels.py \
    && chmod -R a+rwX /var/cache/numba

USER 10001:10001
ENTRYPOINT ["python", "-m", "swarm_lab.container"]
