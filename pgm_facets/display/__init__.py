"""A model in words, in pictures and as a report. `interpret` exports what is public here."""
