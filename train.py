"""See `python train.py --help`."""

from noma_agents.cli.train import main

if __name__ == "__main__":
    main()
