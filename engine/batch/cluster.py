"""Workers on a Dask cluster. The scheduler gives a lost worker's families to the others."""

import logging
import warnings
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from queue import Empty, SimpleQueue
from typing import Any

from phylograft.engine.batch.working import News, Order, Report, work
from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.wording import quoted

_PATIENCE = 10  # seconds for the scheduler to answer
_KILLER = "Several workers died while they ran this family. Give each worker more memory, or run the family alone."


def on_cluster(orders: Sequence[Order], address: str) -> Generator[News, None, None]:
    """Closing the generator withdraws the families that have not started."""
    yield "Connecting to the scheduler"
    with _client(address) as client:
        suspects = yield from _run(client, [_on_one_thread(order) for order in orders])
        # A family is also blamed for deaths while it only waited behind the one that caused them.
        for order in suspects:
            if len(suspects) == 1 or (yield from _run(client, [order])):
                yield order, Report(problem=_KILLER)


def _on_one_thread(order: Order) -> Order:
    settings = replace(order.family.settings, threads=order.family.settings.threads or 1)
    return order._replace(family=replace(order.family, settings=settings))


@contextmanager
def _client(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        remedy = "In Phylograft's source folder, run: pip install '.[cluster]'"
        raise PhylograftError("--scheduler needs Dask, which is not installed.", remedy=remedy) from None
    logger = logging.getLogger("distributed")
    usual = logger.level
    logger.setLevel(logging.CRITICAL)  # it logs tracebacks for what is reported here in words
    try:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Mismatched versions")
                client = Client(address, timeout=_PATIENCE, set_as_default=False, name="phylograft")
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            problem = f"No Dask scheduler answers at {quoted(address)} ({error})."
            raise PhylograftError(problem, remedy="Give the address that `dask scheduler` prints.") from error
        try:
            yield client
        finally:
            client.close()
    finally:
        logger.setLevel(usual)


def _run(client: Any, orders: list[Order]) -> Generator[News, None, list[Order]]:
    """Returns the orders that the scheduler gave up, because workers died with them."""
    from distributed import KilledWorker

    ended: SimpleQueue[Any] = SimpleQueue()
    # Wrapped, since Dask would take a tuple apart in search of tasks.
    futures = client.map(_work_on, [_Parcel(order) for order in orders], pure=False, key="phylograft")
    open_orders, suspects = {future.key: order for future, order in zip(futures, orders)}, []
    for future in futures:
        future.add_done_callback(ended.put)
    stage, idle = "", 0
    while open_orders:
        try:
            future = ended.get(timeout=0.1)
        except Empty:
            future, idle = None, idle + 1
        try:
            if client.status != "running":
                raise ConnectionError("the connection was lost")
            if future is None:
                if idle % 20 == 1:
                    stage = "" if client.nthreads() else "Waiting for the cluster to have a worker"
                yield stage
                continue
            report = future.result(timeout=1)
        except KilledWorker:
            suspects.append(open_orders.pop(future.key))
        except TimeoutError:  # its worker died with the report, and another is making it again
            if future:
                future.add_done_callback(ended.put)
        except Exception as error:
            problem = f"The cluster failed ({type(error).__name__}: {error})."
            remedy = "See that it runs, and that its workers have this Phylograft. A rerun keeps finished families."
            raise PhylograftError(problem, remedy=remedy) from error
        else:
            future.release()
            yield open_orders.pop(future.key), report
    return suspects


class _Parcel:
    def __init__(self, order: Order) -> None:
        self.order = order


def _work_on(parcel: _Parcel) -> Report:
    return work(parcel.order)
