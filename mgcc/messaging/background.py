"""Running an asyncio server beside code that is not asynchronous."""

import asyncio
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import AbstractAsyncContextManager, contextmanager

_SHUTDOWN_S = 5.0


@contextmanager
def in_background(name: str, server: AbstractAsyncContextManager[None]) -> Iterator[None]:
    """Hold a server open on a thread, which cannot outlive the process.

    On entry it is listening. What kept it from starting is raised here.
    """
    started: Future[tuple[asyncio.AbstractEventLoop, asyncio.Event]] = Future()

    async def serve() -> None:
        try:
            async with server:
                stop = asyncio.Event()
                started.set_result((asyncio.get_running_loop(), stop))
                await stop.wait()
        except Exception as error:
            if started.done():
                raise
            started.set_exception(error)

    thread = threading.Thread(target=asyncio.run, args=[serve()], name=name, daemon=True)
    thread.start()
    loop, stop = started.result()
    try:
        yield
    finally:
        loop.call_soon_threadsafe(stop.set)
        thread.join(_SHUTDOWN_S)
