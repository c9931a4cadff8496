import asyncio
import socket

import pytest

from tests.support.feeding import reading
from tests.support.servers import SerialPort, eventually, free_port

HEADINGS = b"$HEHDT,101.5,T*2A\r\n", b"$HEHDT,102.0,T*2C\r\n"


def test_a_serial_port_that_is_unplugged_and_comes_back(tmp_path, caplog):
    async def scenario():
        with SerialPort(tmp_path / "tty") as port:
            async with reading(port.path) as (link, heard):
                await eventually(lambda: link.connected)
                port.write(HEADINGS[0] + b"$HEHDT,9")
                await eventually(lambda: heard)
                port.unplug()
                await eventually(lambda: "No such file" in link.error)
                port.plug()
                await eventually(lambda: link.connected)
                port.write(HEADINGS[1])
                await eventually(lambda: len(heard) == 2)
        assert heard == [{"heading_deg": 101.5}, {"heading_deg": 102}]
        assert (link.outages, caplog.text.count("trying again")) == (1, 1)

    asyncio.run(scenario())


def test_tcp_reconnects_after_a_refusal_a_close_and_a_silence():
    async def scenario():
        port, callers = free_port(), []

        def answer(_, writer):
            writer.write(HEADINGS[len(callers) % 2])
            callers.append(writer)
            if len(callers) == 1:
                writer.close()

        async with reading(f"tcp://127.0.0.1:{port}", quiet_s=0.5) as (link, heard):
            await eventually(lambda: link.state == "down")
            server = await asyncio.start_server(answer, "127.0.0.1", port)
            await eventually(lambda: len(heard) >= 3)
            for each in (server, *callers):
                each.close()
        assert [values["heading_deg"] for values in heard[:3]] == [101.5, 102, 101.5]

    asyncio.run(scenario())


def test_udp_datagrams_with_several_sentences_no_line_end_or_an_iec_header():
    async def scenario():
        port = free_port()
        async with reading(f"udp://127.0.0.1:{port}") as (link, heard):
            await eventually(lambda: link.connected)
            with socket.socket(type=socket.SOCK_DGRAM) as sender:
                tagged = b"UdPbC\0\\s:HE0001,c:1709288400*39\\" + HEADINGS[0]
                for datagram in (b"".join(HEADINGS), HEADINGS[1].strip(), tagged):
                    sender.sendto(datagram, ("127.0.0.1", port))
            await eventually(lambda: len(heard) == 4)
        assert [values["heading_deg"] for values in heard] == [101.5, 102, 102, 101.5]

    asyncio.run(scenario())


@pytest.mark.parametrize("interface", ["lo", "127.0.0.1"])
def test_multicast_on_a_chosen_interface(interface):
    async def scenario():
        group, port = "239.192.0.4", free_port()
        async with reading(f"udp://{group}:{port}", interface=interface) as (link, heard):
            await eventually(lambda: link.connected)
            with socket.socket(type=socket.SOCK_DGRAM) as sender:
                sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton("127.0.0.1"))
                sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, 0)
                sender.sendto(HEADINGS[0], (group, port))
            await eventually(lambda: heard, 20)
        assert heard == [{"heading_deg": 101.5}]

    asyncio.run(scenario())


def test_an_interface_that_is_not_there_is_named():
    async def scenario():
        async with reading(f"udp://239.192.0.4:{free_port()}", interface="nosuch0") as (link, _):
            await eventually(lambda: link.error)
        assert 'on interface "nosuch0"' in link.error
        assert "lo" in link.error.partition("one of ")[2].split(", ")

    asyncio.run(scenario())


def test_a_refused_mqtt_subscription_is_an_error():
    async def broker(reader, writer):
        await reader.read(999)
        writer.write(b"\x20\x02\x00\x00")  # CONNACK
        subscribe = await reader.read(999)
        writer.write(b"\x90\x03" + subscribe[2:4] + b"\x80")  # SUBACK, with the code for failure
        await reader.read(999)
        writer.close()

    async def scenario():
        server = await asyncio.start_server(broker, "127.0.0.1", port := free_port())
        async with reading(f"mqtt://127.0.0.1:{port}", topic="deck/#") as (link, _):
            await eventually(lambda: 'refused the subscription to "deck/#"' in link.error, 10)
        server.close()

    asyncio.run(scenario())
