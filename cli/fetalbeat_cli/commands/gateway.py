"""``fetalbeat gateway``: receive frames, analyse them and serve the readings."""

import logging
import signal
import time
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from fetalbeat_cli.messages import fail

Role = StrEnum("Role", ["all", "ingest", "analysis", "api"])
Method = StrEnum("Method", ["tracker", "double-clustering"])
Reconstruction = StrEnum("Reconstruction", ["sl0", "linear"])


def _option(name: str, metavar: str | None, meaning: str, **limits: Any) -> Any:
    variable = f"FETALBEAT_{name.upper().replace('-', '_')}"
    return typer.Option(f"--{name}", metavar=metavar, help=meaning, envvar=variable, **limits)


def command(
    broker: Annotated[
        str | None,
        _option("broker", "URL", "mqtt[s]://[user:password@]host:port. Default: an embedded one."),
    ] = None,
    broker_ca: Annotated[
        Path | None, _option("broker-ca", "FILE", "The authority behind the broker's certificate.")
    ] = None,
    database: Annotated[
        str, _option("database", "URL", "SQLite or PostgreSQL, as a SQLAlchemy URL.")
    ] = "sqlite:///fetalbeat.db",
    http_host: Annotated[
        str, _option("http-host", "ADDRESS", "Where to serve. Beyond loopback it needs a token.")
    ] = "127.0.0.1",
    http_port: Annotated[
        int, _option("http-port", "N", "The port of the API and the page.", min=0, max=65535)
    ] = 8000,
    tls_cert: Annotated[
        Path | None, _option("tls-cert", "FILE", "Serve HTTPS with this PEM certificate chain.")
    ] = None,
    tls_key: Annotated[
        Path | None, _option("tls-key", "FILE", "Its key, unless the same file holds it.")
    ] = None,
    mqtt_host: Annotated[
        str,
        _option(
            "mqtt-host", "ADDRESS", "The embedded broker's. Beyond loopback it needs --secrets."
        ),
    ] = "127.0.0.1",
    mqtt_port: Annotated[
        int, _option("mqtt-port", "N", "The embedded broker's port.", min=0, max=65535)
    ] = 1883,
    token: Annotated[
        str | None, _option("token", "TEXT", "The API token that every request must carry.")
    ] = None,
    secrets: Annotated[
        Path | None, _option("secrets", "FOLDER", "The folder that add-device and add-token fill.")
    ] = None,
    post_to: Annotated[str | None, _option("post-to", "URL", "Post each reading here.")] = None,
    post_secret: Annotated[
        str | None, _option("post-secret", "TEXT", "Sign each post with this key (HMAC-SHA256).")
    ] = None,
    retention_days: Annotated[
        float | None,
        _option("retention-days", "DAYS", "Delete recordings this long after their last frame."),
    ] = None,
    method: Annotated[Method, _option("method", None, "How beats are found.")] = Method.tracker,
    reconstruction: Annotated[
        Reconstruction, _option("reconstruction", None, "How the signal is rebuilt.")
    ] = Reconstruction.sl0,
    workers: Annotated[
        int, _option("workers", "N", "Analyse on this many cores.", min=1, max=64)
    ] = 1,
    role: Annotated[Role, _option("role", None, "The part of the work to do.")] = Role.all,
    name: Annotated[
        str, _option("name", "TEXT", "Tells ingest processes apart. Keep it across restarts.")
    ] = "1",
) -> None:
    """Receive frames over MQTT, and serve heart rates over HTTP."""
    stop_signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, _: stop_signals.append(received))

    from fetalbeat.service import Gateway, GatewayError, Settings
    from fetalbeat.service.logs import configure_logging

    settings = Settings(
        broker=broker,
        broker_ca=broker_ca,
        database=database,
        http_host=http_host,
        http_port=http_port,
        tls_cert=tls_cert,
        tls_key=tls_key,
        mqtt_host=mqtt_host,
        mqtt_port=mqtt_port,
        token=token,
        secrets=secrets,
        post_to=post_to,
        post_secret=post_secret,
        retention_days=retention_days,
        method=method.value,
        reconstruction=reconstruction.value,
        workers=workers,
        role=role.value,
        name=name,
    )
    configure_logging()
    log = logging.getLogger("fetalbeat")
    try:
        with Gateway(settings) as gateway:
            facts = {"role": settings.role, "http": gateway.http_url}
            if gateway.broker_url and gateway.client_id:
                facts |= {"broker": gateway.broker_url, "client_id": gateway.client_id}
            log.info("gateway started", extra=facts)
            while not stop_signals:
                gateway.check()
                time.sleep(0.1)
    except GatewayError as error:
        fail(str(error))
    log.info("gateway stopped")
