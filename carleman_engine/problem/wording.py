"""Small pieces of messages."""


def as_words(key: str) -> str:
    return key.replace("_", " ")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
