"""Run one side of one race, for `measure.in_fresh_process`."""

import json
import os
import sys
from importlib import import_module

from measure import run_side

module, _, function = sys.argv[1].partition(".")
print("ANSWER", json.dumps(run_side(getattr(import_module(module), function)(), sys.argv[2])), flush=True)
os._exit(0)  # the bpy 4.x wheels hang at exit while anything refers to them
