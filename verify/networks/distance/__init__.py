"""How far apart the outputs of two feedforward networks can be: a distance that is attained, and one that is proved."""
