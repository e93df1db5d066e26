"""An MQTT client that sends whatever bytes a test gives it."""

import time
from contextlib import contextmanager
from urllib.parse import urlsplit

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.support.waiting import wait_for


@contextmanager
def connected(broker_url, *, client_id="", ca=None):
    """Yield a client that reconnects by itself. Raise PermissionError if it is turned away."""
    url = urlsplit(broker_url)
    client = Client(CallbackAPIVersion.VERSION2, client_id)
    answers = []
    client.on_connect = lambda _client, _data, _flags, reason, _more: answers.append(reason)
    client.on_disconnect = lambda _client, _data, _flags, reason, _more: answers.append(reason)
    client.username_pw_set(url.username, url.password)
    client.reconnect_delay_set(1, 1)
    if ca:
        client.tls_set(str(ca))
    client.connect(url.hostname, url.port)
    client.loop_start()
    try:
        if wait_for(lambda: answers)[0].is_failure:
            raise PermissionError(answers[0])
        yield client
    finally:
        client.disconnect()
        client.loop_stop()


def publish(broker_url, topic, payloads, *, period_s=0, retain=False, ca=None):
    """Send at QoS 1, and return once the broker has acknowledged everything."""
    with connected(broker_url, ca=ca) as client:
        acknowledged, sent = [], 0
        client.on_publish = lambda *_: acknowledged.append(1)
        for payload in payloads:
            client.publish(topic, payload, qos=1, retain=retain)
            sent += 1
            time.sleep(period_s)
        wait_for(lambda: len(acknowledged) >= sent, 120)
