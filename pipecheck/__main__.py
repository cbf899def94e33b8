from pipecheck.cli import main

raise SystemExit(main())
