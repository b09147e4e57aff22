import pytest
from sqlalchemy import text


def test_a_transaction_after_a_read_is_still_all_or_nothing(database):
    with database.transaction() as connection:
        connection.execute(text("CREATE TABLE marks (mark INTEGER)"))
    database.ping()
    with pytest.raises(KeyError), database.transaction() as connection:
        connection.execute(text("INSERT INTO marks VALUES (1)"))
        raise KeyError
    assert database.read(text("SELECT mark FROM marks")) == []
