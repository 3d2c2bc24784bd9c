.props p.X p.Y
.print X Y
.attention X Y
A(0) :- false
X(0) :- p.X
Y(0) :- p.Y
A :- !A
X :- (A & Y) | (!A & X)
Y :- (A & X) | (!A & Y)
