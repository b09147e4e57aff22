"""Tables of text, as instruments, programs and spreadsheets save them."""
