"""Virtual devices: a lead through the firmware's encoder and a faulty link, to an MQTT broker."""

from fetalbeat_sim.replay.broker import Broker, BrokerError
from fetalbeat_sim.replay.device import VirtualDevice
from fetalbeat_sim.replay.faults import Faults
from fetalbeat_sim.replay.player import play

__all__ = ["Broker", "BrokerError", "Faults", "VirtualDevice", "play"]
