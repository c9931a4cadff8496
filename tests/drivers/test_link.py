import asyncio
import socket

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
