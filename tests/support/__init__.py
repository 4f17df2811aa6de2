"""What the tests share. Nothing in oracle.py or toys.py uses hmmc's code."""
