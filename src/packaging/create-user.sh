#!/bin/sh
# Creates the services' user and its data folder, unless they exist.
# Usage: create-user DATA_FOLDER
set -eu
PATH=$PATH:/usr/sbin

getent group keyward >/dev/null || groupadd --system keyward
getent passwd keyward >/dev/null ||
    useradd --system --gid keyward --home-dir "$1" --shell /usr/sbin/nologin keyward
[ -d "$1" ] || install -d -m 700 -o keyward -g keyward "$1"
