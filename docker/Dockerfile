# From the top of the source tree:
#   docker build -f docker/Dockerfile -t dropmpi .
#   docker run --rm --user "$(id -u)" --shm-size 1g -v "$PWD:/data" dropmpi mpirun -n 4 dropmpi drop.toml
FROM debian:12-slim
COPY . /opt/dropmpi
RUN /opt/dropmpi/docker/install.sh
WORKDIR /data
ENV HOME=/tmp OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
CMD ["dropmpi", "--help"]
