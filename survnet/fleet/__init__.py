"""The one data type: its checks, joining logs, and its lives."""
