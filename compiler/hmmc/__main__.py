"""`python -m hmmc`."""

from hmmc.cli.main import main

if __name__ == "__main__":
    main()
