"""See `python evaluate.py --help`."""

from noma_agents.cli.evaluate import main

if __name__ == "__main__":
    main()
