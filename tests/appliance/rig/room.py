"""The tablet's end of the air: relays the host's requests over Wi-Fi, and takes its commands."""

import asyncio
import contextlib
from functools import partial

COMMANDS = 8302
# The station on its own hotspot, and in the office's network.
RELAYS = {8300: "10.42.0.1", 8301: "192.168.77.10"}


async def pour(reader, writer):
    with contextlib.suppress(OSError), contextlib.closing(writer):
        while data := await reader.read(2**16):
            writer.write(data)
            await writer.drain()


async def relay(address, reader, writer):
    with contextlib.suppress(OSError), contextlib.closing(writer):
        far_reader, far_writer = await asyncio.wait_for(asyncio.open_connection(address, 8300), 20)
        await asyncio.gather(pour(reader, far_writer), pour(far_reader, writer))


async def obey(reader, writer):
    script = (await reader.readuntil(b"\0"))[:-1].decode()
    pipe, same = asyncio.subprocess.PIPE, asyncio.subprocess.STDOUT
    shell = await asyncio.create_subprocess_shell(script, stdout=pipe, stderr=same)
    writer.write((await shell.communicate())[0] + b"\0")
    await writer.drain()
    writer.close()


async def main():
    for port, address in RELAYS.items():
        await asyncio.start_server(partial(relay, address), port=port)
    await (await asyncio.start_server(obey, port=COMMANDS)).serve_forever()


asyncio.run(main())
