"""``python -m fetalbeat_cli``."""

from fetalbeat_cli.main import main

if __name__ == "__main__":
    main()
