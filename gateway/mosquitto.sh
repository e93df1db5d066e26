#!/bin/sh
# Run Mosquitto, and have it read its passwords again whenever add-device changes them.
set -eu

passwords() {
    cksum < secrets/mosquitto-passwords
}

known=$(passwords)
while sleep 1 && kill -0 $$ 2> /dev/null; do
    now=$(passwords)
    [ "$now" = "$known" ] || kill -HUP $$
    known=$now
done &

exec mosquitto -c config/mosquitto.conf
