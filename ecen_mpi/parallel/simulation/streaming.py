"""A generator of the values that a running simulation emits, which pauses it between them."""

from collections.abc import Callable, Generator
from contextlib import suppress
from typing import Any, TypeVar

from greenlet import getcurrent, greenlet

Value = TypeVar("Value")


class _Abandoned(BaseException):
    """The consumer wants no more values."""


def streamed(produce: Callable[[Callable[[Value], None]], object]) -> Generator[Value, None, None]:
    """Yield each value that `produce` passes to the function that it is given, from any rank.

    `produce` runs only while the next value is awaited. Closing the generator unwinds it.
    """

    def emit(value: Value) -> None:
        producer.parent.switch((getcurrent(), value))

    def run() -> None:
        produce(emit)

    def resume(method: Callable[..., Any], *arguments: Any) -> Any:
        if getcurrent() is not producer.parent:
            producer.parent = getcurrent()
        return method(*arguments)

    paused = producer = greenlet(run)
    try:
        while emitted := resume(paused.switch):
            paused, value = emitted
            yield value
    finally:
        if not producer.dead:
            with suppress(_Abandoned):
                resume(paused.throw, _Abandoned)
