"""The spark-submit entry: `spark-submit submit.py --workspace DIR --run ID --stage NAME`."""

import sys

from solvencia.stages.submitted import main

if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
