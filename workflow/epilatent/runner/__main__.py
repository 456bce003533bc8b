"""Run one step for a rule: `python -m epilatent.runner STEP LOG FOLDER [ARGUMENT...]`."""

import sys

from epilatent.runner.preloading import hand_over

code = hand_over(sys.argv[1:])
if code is None:
    from epilatent.runner.running import main, prepare_process

    prepare_process()
    code = main(*sys.argv[1:])
sys.exit(code)
