# Snakemake reads this on every run, on a laptop or a cluster.

# Every result has a digest of its settings and source code in its path, so no other trigger is needed.
rerun-triggers: [mtime]
# Files are written whole or not at all, so after a crash the next run can simply go on.
rerun-incomplete: true
# The workflow takes a lock of its own, which ends with the process and never needs --unlock.
nolock: true
# The default scheduler solves an integer programme for each choice, which doubles the overhead.
scheduler: greedy

# Snakemake reads a --configfile before the Snakefile, and crashes or hangs on one that is nested too deep or has too
# many aliases. Only a profile's template runs earlier, so the size is checked here. The check has a process of its
# own, since it is the Snakefile that chooses which copy of the package this one imports.
__use_yte__: true
__definitions__:
  - |
    import argparse, subprocess, sys
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--configfile", "--configfiles", nargs="*")
    files = parser.parse_known_args()[0].configfile
    if files:
        code = "import sys, pipeline.config.yaml_file as reader; reader.exit_if_oversized(sys.argv[1:])"
        check = subprocess.run([sys.executable, "-P", "-c", code, *files], capture_output=True, text=True)
        if check.returncode == 2:
            print(check.stderr, end="", file=sys.stderr)
            sys.exit(2)
