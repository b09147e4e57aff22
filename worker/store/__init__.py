"""Jobs and keys in SQL, the only truth. Each change of state is one conditional statement."""
