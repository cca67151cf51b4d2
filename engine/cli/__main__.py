"""`python -m phylograft.engine.cli` is `phylograft`."""

from phylograft.engine.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
