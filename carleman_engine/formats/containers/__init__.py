"""Binary files. Each reader knows the unpacked size of what it reads before it unpacks it."""
