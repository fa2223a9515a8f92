% A token goes round three places, at rate 2 from each, so every passage time is an Erlang variable.
\model{
  \statevector{ \type{short}{p} }
  \initial{ p = 0; }
  \transition{move}{ \condition{p >= 0} \action{ next->p = p == 2 ? 0 : p + 1; } \rate{2} }
}
\passage{ \sourcecondition{p == 0} \targetcondition{p == 0} \t_start{1} \t_stop{2} \t_step{1} }
\moment{ \sourcecondition{p == 0} \targetcondition{p == 2} \max_moment{2} }
\transient{ \sourcecondition{p == 0} \targetcondition{p == 0} \t_start{1} \t_stop{1} \t_step{1} }
