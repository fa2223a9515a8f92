% An M/M/1/2 queue whose finished jobs go through a cycle of vanishing states. A job leaves from
% stage 1 with weight 1 against 2 for going to stage 2. From there it goes back to stage 1, stays,
% or is served again, with equal weights. So it leaves with probability p = 1/3 + (2/3)(1/2)p = 1/2.
\model{
  \statevector{ \type{int}{jobs, stage} }
  \initial{ jobs = 1; stage = 1; }
  \transition{arrive}{ \condition{jobs < 2} \action{ next->jobs = jobs + 1; } \rate{1} }
  \transition{serve}{ \condition{jobs > 0} \action{ next->stage = 1; } \rate{4} }
  \transition{leave}{ \condition{stage == 1} \action{ next->stage = 0; next->jobs = jobs - 1; } \weight{1} \priority{1} }
  \transition{doubt}{ \condition{stage == 1} \action{ next->stage = 2; } \weight{2} \priority{1} }
  \transition{back}{ \condition{stage == 2} \action{ next->stage = 1; } \weight{1} \priority{1} }
  \transition{stay}{ \condition{stage == 2} \action{ } \weight{1} \priority{1} }
  \transition{again}{ \condition{stage == 2} \action{ next->stage = 0; } \weight{1} \priority{1} }
  \transition{outranked}{ \condition{stage > 0} \action{ next->jobs = 9; } \weight{50} }
}
\performance{
  \statemeasure{idle}{ \estimator{mean} \expression{jobs == 0} }
  \countmeasure{left}{ \estimator{mean} \transition{leave} }
  \countmeasure{doubted}{ \estimator{mean} \transition{doubt} }
  \countmeasure{stayed}{ \estimator{mean} \transition{stay} }
}
