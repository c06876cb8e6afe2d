"""What a user writes, and the guards that blame its mistakes on the right line."""
