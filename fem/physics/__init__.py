"""What the user states: materials, laws and models. Each law has a file. Nothing here solves anything."""

import importlib
import pkgutil

# All of them, so that a message can list every law that a model takes.
for _module in pkgutil.iter_modules(__path__):
    importlib.import_module(f".{_module.name}", __name__)
