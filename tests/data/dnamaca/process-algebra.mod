%% In the layout of the PEPA compiler ipc: a token that passes through two stages.
\model{
\header{
inline double ipc_min (double x, double y){ double a = x, b = y; return (a > b ? b : a); }
inline double ipc_apparent (double r1, double r2, double ra, double rb)
   { return (ipc_min(ra, rb)) * (r1/ra) * (r2/rb) ; }
inline double ipc_active_passive (double r1, double r2, double ra, double rb)
   { return ra * (r1/ra) * (r2/rb) ; }
}
\constant{ r1 }{ 2.0}
\constant{ b }{ 6}
\statevector{
\type{ short }{ _First
 , Second }
}
\initial{
_First = 1 ;
Second = 0 ;
}
\transition{ go }
{
% its rate is 2/4 * 3/6 * 4 = 1
\condition{ _First > 0 }
\action{
next -> _First = _First - 1 ;
next -> Second = Second + 1 ;
}
\rate{ ipc_apparent(r1, 3, 4, b) }
\priority{1}
}
\transition{ back }
{
\condition{ Second > 0 }
\action{ next -> Second = Second - 1 ; next -> _First = _First + 1 ; }
\rate{ (if (Second > 0) then ipc_active_passive(min(b, 7), 1, 5, 2) else 0) }
\priority{1}
}
\invariant{ ((_First + Second) == 1) }
}
\solution{ \method{ gauss_seidel } }
\performance{ \statemeasure{ first } { \estimator { mean } \expression{ _First > 0 } } }
\performance{ \countmeasure{ moves } { \estimator{ mean } \precondition{ 1 } \postcondition{ 1 } \transition{ go, back } } }
