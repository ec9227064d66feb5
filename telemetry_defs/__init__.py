"""The contract between the processes: the dictionary, the codec, the sockets and the log."""

VERSION = "0.1.0"
