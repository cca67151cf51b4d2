"""What the bundle's program runs."""

import os
import sys

from phylograft.engine.cli.main import main

# A windowed program has no standard streams.
sys.stdout = sys.stdout or open(os.devnull, "w")  # noqa: PTH123, SIM115
sys.stderr = sys.stderr or open(os.devnull, "w")  # noqa: PTH123, SIM115

# A batch starts its workers as `sys.executable -P -m MODULE`, and here that is this program.
if sys.argv[1:] == ["-P", "-m", "phylograft.engine.batch.processes"]:
    from phylograft.engine.batch.processes import serve

    serve()
sys.exit(main())
