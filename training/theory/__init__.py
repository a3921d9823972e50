"""What the networks of `tasto-theory` learn from: scores, played as a pianist might and heard as Tasto would."""
