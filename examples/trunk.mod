% A DNAmaca model: a group of telephone lines, of which the last few are kept for urgent calls.
%
%     steady trunk.mod
%     steady trunk.mod -c lines=30,reserved=0:4,ordinary=20 --csv

\model{
  \constant{lines}{3}
  \constant{reserved}{1}
  \constant{ordinary}{2.0}  % calls a minute
  \constant{urgent}{1.0}
  \constant{duration}{1.0}  % minutes

  \statevector{ \type{int}{busy} \type{char}{ringing} }
  \helpvalue{int}{idle}{lines - busy}
  \initial{ busy = 0; ringing = 0; }
  \invariant{ idle >= 0 }

  % An ordinary call rings, and is then put through or turned away in no time.
  \transition{call}{ \condition{1} \action{ next->ringing = 1; } \rate{ordinary} }
  \transition{admit}{
    \condition{ringing && idle > reserved}
    \action{ next->ringing = 0; next->busy = busy + 1; }
    \weight{1} \priority{2}
  }
  \transition{refuse}{ \condition{ringing} \action{ next->ringing = 0; } \weight{1} \priority{1} }

  \transition{alarm}{ \condition{1} \action{ if (idle > 0) next->busy++; } \rate{urgent} }
  \transition{hang_up}{ \condition{busy > 0} \action{ next->busy--; } \rate{busy / duration} }
}

\performance{
  \statemeasure{lines in use}{ \estimator{mean variance} \expression{busy} }
  \countmeasure{ordinary calls lost}{ \estimator{mean} \transition{refuse} }
  \countmeasure{urgent calls lost}{ \estimator{mean} \postcondition{next->busy == busy} \transition{alarm} }
}
