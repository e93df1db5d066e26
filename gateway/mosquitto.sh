#!/bin/sh
# Run Mosquitto: with TLS if asked, saving as often as is cheap, and with its passwords kept current.
set -eu

config=config/mosquitto.conf
if [ -n "${FETALBEAT_TLS_CERT:-}" ]; then
    # Devices then have a listener with TLS, and none without.
    key=${FETALBEAT_TLS_KEY:-$FETALBEAT_TLS_CERT}
    awk -v cert="secrets/${FETALBEAT_TLS_CERT##*/}" -v key="secrets/${key##*/}" '
        $1 == "listener" && $2 == 1883 { $2 = 8883; $0 = $0 "\ncertfile " cert "\nkeyfile " key }
        { print }' "$config" > data/mosquitto.conf
    config=data/mosquitto.conf
fi

passwords() {
    cksum < secrets/mosquitto-passwords
}

saved_mb() {
    if [ -e data/mosquitto.db ]; then du -m data/mosquitto.db | cut -f 1; else echo 0; fi
}

known=$(passwords)
unsaved_s=0
while sleep 1 && kill -0 $$ 2> /dev/null; do
    now=$(passwords)
    [ "$now" = "$known" ] || kill -HUP $$
    known=$now

    # A save rewrites the whole queue, so wait a second for each megabyte of the last one.
    unsaved_s=$((unsaved_s + 1))
    if [ "$unsaved_s" -ge 10 ] && [ "$unsaved_s" -ge "$(saved_mb)" ]; then
        kill -USR1 $$
        unsaved_s=0
    fi
done &

exec mosquitto -c "$config"
