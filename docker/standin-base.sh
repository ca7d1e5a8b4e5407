#!/usr/bin/env bash
# Builds a stand-in for the official slim Python image, for machines that cannot pull images.
#
#   docker/standin-base.sh [TAG]
#   SWARM_BASE_IMAGE=spillswarm-base docker-compose up
#
# It holds Debian's Python 3.11, and the project's dependencies as wheels that this machine's own pip has fetched,
# so the image build that follows needs no network. Needs mmdebstrap, and python3 with pip.
set -euo pipefail
cd "$(dirname "$0")/.."
tag=${1:-spillswarm-base}

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
chmod 755 "$work"

python3 docker/requirements.py >"$work/requirements.txt"
python3 -m pip download --quiet --dest "$work/wheels" --only-binary :all: --python-version 3.11 \
    --requirement "$work/requirements.txt" --constraint constraints.txt hatchling
printf '[global]\nno-index = true\nfind-links = /usr/share/wheels\n' >"$work/pip.conf"

mmdebstrap --quiet --variant=essential --include=python3-venv,python-is-python3,libstdc++6 \
    --dpkgopt='path-exclude=/usr/share/doc/*' --dpkgopt='path-exclude=/usr/share/man/*' \
    --dpkgopt='path-exclude=/usr/share/locale/*' \
    --customize-hook="copy-in $work/wheels /usr/share" --customize-hook="copy-in $work/pip.conf /etc" \
    bookworm "$work/base.tar"
docker import --change 'ENV PATH=/usr/local/bin:/usr/sbin:/usr/bin LANG=C.UTF-8' "$work/base.tar" "$tag"
