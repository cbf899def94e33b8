name: pipecheck
description: Check piping designs against their codes, and annotate the findings.
branding:
  icon: droplet
  color: blue

inputs:
  paths:
    description: Designs, or folders to search, one on each line.
    default: "."
  args:
    description: More options of `pipecheck check`, split as a shell would split them but not expanded.
    default: ""
  packages:
    description: Packages to install beside pipecheck, such as plugins, one on each line.
    default: ""

outputs:
  sarif:
    description: The path of the SARIF report.
    value: ${{ steps.check.outputs.sarif }}
  markdown:
    description: The path of the Markdown report.
    value: ${{ steps.check.outputs.markdown }}

runs:
  using: composite
  # Inputs reach the scripts through the environment, so that none is ever run as code. Python runs with -I, so that
  # no file of the repository under check can stand in for a module.
  steps:
    - id: python
      uses: actions/setup-python@v5
      with:
        python-version: "3.12"
        update-environment: false

    - id: install
      name: Install pipecheck
      shell: bash
      env:
        PYTHON: ${{ steps.python.outputs.python-path }}
        PACKAGES: ${{ inputs.packages }}
      run: |
        "$PYTHON" -I - <<'END'
        import os, subprocess, tempfile, venv

        folder = tempfile.mkdtemp(prefix="pipecheck-", dir=os.environ["RUNNER_TEMP"])
        venv.create(folder, with_pip=True, symlinks=os.name != "nt")
        python = os.path.join(folder, "Scripts" if os.name == "nt" else "bin", "python")
        packages = [line.strip() for line in os.environ["PACKAGES"].splitlines() if line.strip()]
        own = os.path.normpath(os.environ["GITHUB_ACTION_PATH"]) + "[pdf]"
        subprocess.run([python, "-I", "-m", "pip", "install", "--quiet", own, *packages], check=True)
        with open(os.environ["GITHUB_OUTPUT"], "a", encoding="utf-8") as outputs:
            print(f"python={python}", file=outputs)
        END

    - id: check
      name: Check the designs
      shell: bash
      env:
        PYTHON: ${{ steps.install.outputs.python }}
        PATHS: ${{ inputs.paths }}
        ARGS: ${{ inputs.args }}
      run: |
        "$PYTHON" -I - <<'END'
        import os, pathlib, shlex, subprocess, sys, tempfile

        folder = pathlib.Path(tempfile.mkdtemp(prefix="pipecheck-", dir=os.environ["RUNNER_TEMP"]))
        reports = {"sarif": folder / "pipecheck.sarif", "markdown": folder / "pipecheck.md"}
        # With ./ in front, a file's name cannot pass for an option.
        lines = [line.strip() for line in os.environ["PATHS"].splitlines() if line.strip()]
        paths = [f"./{line}" if line.startswith("-") else line for line in lines]
        options = ["--format=github", *(f"--output={path}" for path in reports.values()), *shlex.split(os.environ["ARGS"])]
        status = subprocess.run([sys.executable, "-I", "-m", "pipecheck", "check", *paths, *options]).returncode
        with open(os.environ["GITHUB_OUTPUT"], "a", encoding="utf-8") as outputs:
            outputs.writelines(f"{name}={path}\n" for name, path in reports.items() if path.exists())
        if reports["markdown"].exists():
            with open(os.environ["GITHUB_STEP_SUMMARY"], "ab") as summary:
                summary.write(reports["markdown"].read_bytes())
        sys.exit(status)
        END
