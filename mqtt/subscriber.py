"""Prints each vessel's verdict as it comes: python subscriber.py HOST PORT"""

import json
import sys

from paho.mqtt import client, subscribe


def show(_client: client.Client, _data: None, message: client.MQTTMessage) -> None:
    kpi = json.loads(message.payload)
    extra_power = f"{kpi['p_k_corrected']:+.1%}" if kpi.get("level") == "measured" else "unknown"
    print(kpi["vessel"], kpi["time"], extra_power, kpi["message"], sep="\t", flush=True)


subscribe.callback(show, "hullwatch/+/kpi", qos=1, hostname=sys.argv[1], port=int(sys.argv[2]))
