"""Put functions into Blender's lists of handlers, and take them out. Both may be done twice."""

from collections.abc import Callable

Listeners = list[tuple[list[Callable[..., None]], Callable[..., None]]]


def install(listeners: Listeners) -> None:
    for handlers, function in listeners:
        if function not in handlers:
            handlers.append(function)


def uninstall(listeners: Listeners) -> None:
    for handlers, function in listeners:
        if function in handlers:
            handlers.remove(function)
